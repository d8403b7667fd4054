import { createRequire } from 'node:module';

// The library's public stream ignores backpressure, so a small upload could expand to gigabytes in memory.
// This calls its private block decoder instead, and package.json therefore names one exact version.
type Bits = ((count: number) => number) & { bytesRead: number };
interface BlockDecoder {
  /** Reads a stream's header, and returns its block size in units of 100,000 bytes. */
  header(bits: Bits): number;
  /** Decodes one block, and returns the checksum so far, or null at the stream's end. */
  decompress(
    bits: Bits,
    emit: (byte: number) => void,
    work: Int32Array,
    size: number,
    crc: number,
  ): number | null;
}
const require = createRequire(import.meta.url);
const library: BlockDecoder = require('unbzip2-stream/lib/bzip2.js');
const readBits: (next: () => Buffer) => Bits = require('unbzip2-stream/lib/bit_iterator.js');

/** The decoder can't wait for input, so it is only called when more than a whole block is buffered. */
const LOOK_AHEAD_BYTES = 2 * 1024 ** 2;
const OUTPUT_BYTES = 256 * 1024;

export async function* decode(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  // The library keeps its tables on `this`.
  const decoder: BlockDecoder = Object.create(library);
  const input: Buffer[] = [];
  let received = 0;
  let bits: Bits | undefined;
  let work = new Int32Array(0);
  let checksum: number | null = null;

  const nextInput = (): Buffer => {
    const chunk = input.shift();
    if (!chunk) throw new Error('it ends inside a block');
    return chunk;
  };
  function* decodeLeaving(reserve: number): Generator<Buffer> {
    bits ??= readBits(nextInput);
    while (received - bits.bytesRead > reserve) {
      if (checksum === null) work = new Int32Array(decoder.header(bits) * 100_000);
      const output = new Output();
      checksum = decoder.decompress(bits, output.add, work, work.length, checksum ?? 0);
      yield* output.chunks();
    }
  }

  for await (const chunk of source) {
    if (chunk.length === 0) continue;
    input.push(Buffer.from(chunk));
    received += chunk.length;
    yield* decodeLeaving(LOOK_AHEAD_BYTES);
  }
  yield* decodeLeaving(0);
  if (checksum !== null) throw new Error('it has no end mark');
}

class Output {
  readonly #full: Buffer[] = [];
  #last = Buffer.allocUnsafe(OUTPUT_BYTES);
  #used = 0;

  readonly add = (byte: number): void => {
    if (this.#used === OUTPUT_BYTES) {
      this.#full.push(this.#last);
      this.#last = Buffer.allocUnsafe(OUTPUT_BYTES);
      this.#used = 0;
    }
    this.#last[this.#used++] = byte;
  };

  chunks(): Buffer[] {
    return [...this.#full, this.#last.subarray(0, this.#used)];
  }
}
