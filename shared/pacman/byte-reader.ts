import { damaged } from './archive-error.js';

/** Reads exact numbers of bytes from chunks. The source may overwrite a chunk when the next is asked for. */
export class ByteReader {
  /** How many bytes have been taken or skipped. */
  position = 0;
  #chunk: Buffer = Buffer.alloc(0);
  #offset = 0;
  readonly #chunks: AsyncIterator<Buffer>;

  constructor(chunks: AsyncIterator<Buffer>) {
    this.#chunks = chunks;
  }

  /** Skips to `position` and takes `count` bytes, if the current chunk has them. This saves an `await`. */
  takeAtOnce(position: number, count: number): Buffer | undefined {
    const skipped = position - this.position;
    if (this.#offset + skipped + count > this.#chunk.length) return undefined;
    this.#offset += skipped;
    this.position = position;
    return this.#advance(count);
  }

  /** The next `count` bytes, valid until the next call. There are fewer only if the input ends. */
  async takeUpTo(count: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    const end = this.position + count;
    while (this.position < end && (await this.#fill())) {
      parts.push(Buffer.from(this.#advance(end - this.position)));
    }
    return Buffer.concat(parts);
  }

  async take(count: number): Promise<Buffer> {
    const bytes = await this.takeUpTo(count);
    if (bytes.length < count) throw damaged('it ends too early');
    return bytes;
  }

  /** Skips to `position`, and says whether the input reached that far. */
  async skipTo(position: number): Promise<boolean> {
    while (this.position < position) {
      if (this.#offset === this.#chunk.length && !(await this.#fill())) return false;
      const step = Math.min(position - this.position, this.#chunk.length - this.#offset);
      this.#offset += step;
      this.position += step;
    }
    return true;
  }

  #advance(most: number): Buffer {
    const bytes = this.#chunk.subarray(this.#offset, this.#offset + most);
    this.#offset += bytes.length;
    this.position += bytes.length;
    return bytes;
  }

  async #fill(): Promise<boolean> {
    while (this.#offset === this.#chunk.length) {
      const next = await this.#chunks.next();
      if (next.done) return false;
      this.#chunk = next.value;
      this.#offset = 0;
    }
    return true;
  }
}
