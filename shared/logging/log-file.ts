import { closeSync, fstatSync, mkdirSync, openSync, renameSync, statSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, messageOf, UsageError } from '../errors.js';

const OLDER_FILES_KEPT = 3;

/**
 * An append-only file that moves to `.1`, `.2` and `.3` as it fills. A server and a daemon may share
 * it, and logrotate may move it, so each write checks that the path still leads to the open file.
 */
export class LogFile {
  readonly #path: string;
  readonly #maxBytes: number;
  #descriptor: number;
  #failing = false;

  /** A `maxBytes` of 0 turns rotation off. */
  constructor(path: string, maxBytes: number) {
    this.#path = path;
    this.#maxBytes = maxBytes;
    try {
      mkdirSync(dirname(path), { recursive: true });
      this.#descriptor = openSync(path, 'a', 0o640);
    } catch (error) {
      throw new UsageError(
        `Cannot write the log to ${path} (${messageOf(error)}). Set data_dir or log_file to a writable place.`,
      );
    }
  }

  /** Never throws: a full disk must not stop the work that is being logged. */
  write(line: string): void {
    try {
      const current = statSync(this.#path, { throwIfNoEntry: false });
      const full = current?.isFile() && this.#maxBytes > 0 && current.size >= this.#maxBytes;
      if (full) this.#rotate();
      if (full || current?.ino !== fstatSync(this.#descriptor).ino) this.#reopen();
      writeSync(this.#descriptor, line);
      this.#failing = false;
    } catch (error) {
      if (!this.#failing) {
        process.stderr.write(`Cannot write to ${this.#path} (${messageOf(error)}). Check that disk.\n`);
      }
      this.#failing = true;
    }
  }

  #rotate(): void {
    for (let age = OLDER_FILES_KEPT; age > 0; age--) {
      try {
        renameSync(age === 1 ? this.#path : `${this.#path}.${age - 1}`, `${this.#path}.${age}`);
      } catch (error) {
        if (codeOf(error) !== 'ENOENT') throw error;
      }
    }
  }

  #reopen(): void {
    const fresh = openSync(this.#path, 'a', 0o640);
    closeSync(this.#descriptor);
    this.#descriptor = fresh;
  }
}
