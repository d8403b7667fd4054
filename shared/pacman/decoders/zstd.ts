import binding from 'zstd-napi/binding.js';

const OUTPUT_BYTES = 256 * 1024;

/** The library's stream has no bound on the output of one write, so this drives its decoder by steps. */
export async function* decode(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const decoder = new binding.DCtx();
  const output = Buffer.allocUnsafe(OUTPUT_BYTES);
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
}
