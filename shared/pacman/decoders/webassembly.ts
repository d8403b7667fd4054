export interface Memory {
  /** Growing the memory empties this buffer and every view of it, so keep none. */
  buffer: ArrayBuffer;
  grow(pages: number): void;
}

// TypeScript declares this only for browsers.
declare const WebAssembly: {
  Module: new (bytes: Buffer) => object;
  Instance: new (module: object, imports: object) => { exports: unknown };
};

/** Gives a function that makes an instance, with a memory of its own, and returns its exports. */
export function compile<Exports>(bytes: Buffer): (imports: object) => Exports {
  const module = new WebAssembly.Module(bytes);
  return (imports) => new WebAssembly.Instance(module, imports).exports as Exports;
}

export const INPUT_BYTES = 128 * 1024;
export const OUTPUT_BYTES = 256 * 1024;

/** A library's instance, which decodes one stream at a time. Each chunk is overwritten by the next. */
export interface Decoder {
  /** Forgets the stream before, wherever that stopped. */
  reset(): void;
  /** `input` has from 1 to INPUT_BYTES bytes. */
  write(input: Buffer): Iterable<Buffer>;
  /** Throws if the stream is cut off. */
  end(): Iterable<Buffer>;
}

/**
 * Makes a format's `decode`. An instance's memory never shrinks, so the next stream uses the last one's
 * instance, unless the collector has freed it by then.
 */
export function decodingWith(
  create: () => Decoder,
): (source: AsyncIterable<Buffer>) => AsyncGenerator<Buffer> {
  let spare: WeakRef<Decoder> | undefined;
  return async function* (source) {
    const decoder = spare?.deref() ?? create();
    spare = undefined;
    decoder.reset();
    try {
      for await (const input of source) {
        for (let at = 0; at < input.length; at += INPUT_BYTES)
          yield* decoder.write(input.subarray(at, at + INPUT_BYTES));
      }
      yield* decoder.end();
    } finally {
      spare = new WeakRef(decoder);
    }
  };
}
