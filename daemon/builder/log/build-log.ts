import {
  closeSync,
  createReadStream,
  createWriteStream,
  openSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { appendFile } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { formatSize, maskCredentials, printable } from '../../../shared/util/text.js';

const RECENT_BYTES = 4096;

/** Formats a line that vieter itself adds to a build's log. */
export const noteLine = (text: string): string => `:: ${printable(maskCredentials(text))}\n`;

/**
 * A build's output on disk. Past the size limit, only its start and end are kept, half the limit each. Writes
 * are synchronous, which slows down a container that prints faster than the disk can write.
 */
export class BuildLog {
  readonly path: string;
  readonly #half: number;
  readonly #onWrite: (chunk: Buffer) => void;
  #descriptor: number;
  #total = 0;
  #recent: Buffer = Buffer.alloc(0);

  // The stream is cut into pieces of half the limit. The first goes to `path`, the one being written
  // to `path.new`, and the one before that to `path.old`.
  constructor(path: string, limit: number, onWrite: (chunk: Buffer) => void = () => {}) {
    this.path = path;
    this.#half = Math.floor(limit / 2);
    this.#onWrite = onWrite;
    this.#descriptor = openSync(path, 'w');
  }

  write(chunk: Buffer): void {
    this.#recent = Buffer.concat([this.#recent, chunk.subarray(-RECENT_BYTES)]).subarray(-RECENT_BYTES);
    this.#onWrite(chunk);
    for (let rest = chunk; rest.length > 0; ) {
      const used = this.#total % this.#half;
      if (used === 0 && this.#total > 0) this.#startPiece();
      const piece = rest.subarray(0, this.#half - used);
      writeFileSync(this.#descriptor, piece);
      this.#total += piece.length;
      rest = rest.subarray(piece.length);
    }
  }

  note(text: string): void {
    const midLine = this.#recent.length > 0 && this.#recent.at(-1) !== 0x0a;
    this.write(Buffer.from(`${midLine ? '\n' : ''}${noteLine(text)}`));
  }

  /** The last few lines. */
  recent(): string {
    return this.#recent.toString();
  }

  /** Leaves the whole log at `path`. Call it once. */
  async close(): Promise<void> {
    closeSync(this.#descriptor);
    const dropped = this.#total - 2 * this.#half;
    if (dropped > 0) {
      const text = `${formatSize(dropped)} of output is left out here. Raise build_log_size to keep more.`;
      await appendFile(this.path, `\n${noteLine(text)}`);
      await this.#append('old', this.#total % this.#half || this.#half);
    }
    if (this.#total > this.#half) await this.#append('new', 0);
    if (this.#recent.length > 0 && this.#recent.at(-1) !== 0x0a) await appendFile(this.path, '\n');
  }

  #startPiece(): void {
    if (this.#total > this.#half) renameSync(`${this.path}.new`, `${this.path}.old`);
    const next = openSync(`${this.path}.new`, 'w');
    closeSync(this.#descriptor);
    this.#descriptor = next;
  }

  async #append(piece: 'old' | 'new', start: number): Promise<void> {
    await pipeline(
      createReadStream(`${this.path}.${piece}`, { start }),
      createWriteStream(this.path, { flags: 'a' }),
    );
    rmSync(`${this.path}.${piece}`);
  }
}
