import { createReadStream } from 'node:fs';
import { ArchiveError, ArchiveLimitError } from '../pacman/archive-error.js';
import { readDatabase } from '../pacman/database-reader.js';
import { type RetryOptions, retry, TransientError } from '../retry.js';
import { sleep, systemClock } from '../util/clock.js';

// Vieter's own server rewrites a database in place, so a download at that moment gets only a part of it.

/** A rewrite takes a moment. A database that stays damaged must not hold up the targets of other repos. */
const REREAD_WAITS_MS = [500, 2000, 5000];

/** Calls `read` again, a few times, while it meets a damaged database. Then it throws the last ArchiveError. */
export async function rereadIfDamaged<T>(
  read: () => Promise<T>,
  { clock, signal } = { clock: systemClock, signal: new AbortController().signal },
): Promise<T> {
  for (const wait of REREAD_WAITS_MS) {
    try {
      return await read();
    } catch (error) {
      if (!isDamage(error)) throw error;
      await sleep(clock, wait, signal);
    }
  }
  return await read();
}

/** Waits for a server that is down, as `retry` does. A database that stays damaged is a TransientError. */
export function retryReadingDatabase<T>(read: () => Promise<T>, options: RetryOptions): Promise<T> {
  return rereadIfDamaged(() => retry(read, options), options).catch((error: unknown) => {
    if (!isDamage(error)) throw error;
    throw new TransientError(`The server keeps sending a damaged database. ${error.message}`);
  });
}

/** Throws an ArchiveError unless the file is a whole database. */
export async function checkDatabase(path: string): Promise<void> {
  for await (const _entry of readDatabase(createReadStream(path)));
}

const isDamage = (error: unknown): error is ArchiveError =>
  error instanceof ArchiveError && !(error instanceof ArchiveLimitError);
