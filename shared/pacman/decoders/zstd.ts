import binding from 'zstd-napi/binding.js';

const OUTPUT_BYTES = 256 * 1024;

interface Workspace {
  decoder: binding.DCtx;
  output: Buffer;
}

/** A decoder holds megabytes that the collector can't see, so new ones would pile up. */
let spare: WeakRef<Workspace> | undefined;

/** The library's stream has no bound on the output of one write, so this drives its decoder by steps. */
export async function* decode(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const workspace = spare?.deref() ?? {
    decoder: new binding.DCtx(),
    output: Buffer.allocUnsafe(OUTPUT_BYTES),
  };
  spare = undefined;
  const { decoder, output } = workspace;
  try {
    let isInsideFrame = false;
    for await (let input of source) {
      let mayHaveMore = false;
      while (input.length > 0 || mayHaveMore) {
        const [left, produced, consumed] = decoder.decompressStream(output, input);
        input = input.subarray(consumed);
        isInsideFrame = left !== 0;
        mayHaveMore = isInsideFrame && produced === output.length;
        if (produced > 0) yield output.subarray(0, produced);
      }
    }
    if (isInsideFrame) throw new Error('it ends inside a frame');
  } finally {
    decoder.reset(binding.ResetDirective.sessionOnly);
    spare = new WeakRef(workspace);
  }
}
