import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { filesOfTarget } from '../../../shared/api/target-fields.js';
import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import type { Clock } from '../../../shared/util/clock.js';
import { makeConfiguredFolder, syncPath } from '../../../shared/util/files.js';
import { writeHashed } from '../../../shared/util/hash.js';
import { HttpError } from '../http/http-error.js';
import type { DeletionHold } from './deletion-hold.js';
import { EVERY_ROW } from './state.js';
import type { Targets } from './targets.js';

/** A file is uploaded before a target names it, and other large uploads may come in between. */
const UNUSED_FOR_MS = 24 * 3_600_000;

/** Stores the files that targets' settings name, each under its checksum. */
export class TargetFiles {
  readonly #folder: string;
  readonly #targets: Targets;
  readonly #hold: DeletionHold;

  constructor(folder: string, targets: Targets, hold: DeletionHold) {
    this.#folder = folder;
    this.#targets = targets;
    this.#hold = hold;
  }

  pathOf(sha256: string): string {
    return join(this.#folder, sha256);
  }

  /** Undefined if there is no such file. */
  sizeOf(sha256: string): number | undefined {
    return statSync(this.pathOf(sha256), { throwIfNoEntry: false })?.size;
  }

  async receive(sha256: string, content: AsyncIterable<Buffer>): Promise<void> {
    await makeConfiguredFolder(this.#folder, 'data_dir');
    const temporary = join(this.#folder, `${randomUUID()}.part`);
    try {
      if ((await writeHashed(content, temporary)) !== sha256)
        throw new HttpError(400, 'The body does not have the SHA-256 in the path. Send the file again.');
      await rename(temporary, this.pathOf(sha256));
      await syncPath(this.#folder);
    } finally {
      await rm(temporary, { force: true });
    }
  }

  /** Removes the files that no target names, now and once a day. Returns a function that stops it. */
  startSweeping(clock: Clock, log: Logger): () => void {
    let cancel: () => void;
    const sweep = (): void => {
      cancel = clock.after(UNUSED_FOR_MS, sweep);
      try {
        void this.#hold.whenFree(() => this.#sweep(clock.now()));
      } catch (error) {
        log.error(`Cannot remove the files that targets no longer use: ${messageOf(error)}`);
      }
    };
    sweep();
    return () => cancel();
  }

  /** This is synchronous, so that no target can take a file up between the look and the removal. */
  #sweep(now: number): void {
    if (!existsSync(this.#folder)) return;
    const targets = this.#targets.list({}, EVERY_ROW);
    const used = new Set(targets.flatMap(filesOfTarget).map(({ sha256 }) => sha256));
    for (const name of readdirSync(this.#folder)) {
      if (!used.has(name) && now - statSync(this.pathOf(name)).mtimeMs > UNUSED_FOR_MS)
        rmSync(this.pathOf(name));
    }
  }
}
