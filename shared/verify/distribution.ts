import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { extract } from 'tar-stream';
import { messageOf } from '../errors.js';
import { ArchiveError } from '../pacman/archive-error.js';
import { type DatabasePackage, readDatabase } from '../pacman/database-reader.js';

// A builder container hands out the distribution's sync databases as one tar archive. Each is named
// `RANK-REPO.files`, or `RANK-REPO.db` if the repo has no file lists. The rank is its place in pacman.conf.

export interface DistributionPackage extends DatabasePackage {
  repo: string;
  rank: number;
  hasFiles: boolean;
}

/** Reads the archive at `path`. Throws an ArchiveError if it is damaged, or has no database. */
export async function* readDistribution(
  path: string,
  wantsFiles?: (name: string) => boolean,
): AsyncGenerator<DistributionPackage> {
  const archive = extract();
  // The loop below gets the same error.
  pipeline(createReadStream(path), archive).catch(() => {});
  let databases = 0;
  try {
    for await (const entry of archive) {
      const [, rank, repo, kind] = /(?:^|\/)(\d{1,3})-([^/]+)\.(files|db)$/.exec(entry.header.name) ?? [];
      if (repo && entry.header.type === 'file') {
        databases++;
        for await (const one of readDatabase(withoutClosing(entry), wantsFiles))
          yield { ...one, repo, rank: Number(rank), hasFiles: kind === 'files' };
      }
      entry.resume();
    }
  } catch (error) {
    throw new ArchiveError(`The distribution's databases can't be read (${messageOf(error)}).`);
  }
  if (databases === 0) throw new ArchiveError('The archive has no database named like 0-core.files.');
}

/** A reader that stops early would destroy the entry, and with it the whole archive. */
function withoutClosing(entry: AsyncIterable<unknown>): AsyncIterable<Buffer> {
  const chunks = entry[Symbol.asyncIterator]() as AsyncIterator<Buffer>;
  return { [Symbol.asyncIterator]: () => ({ next: () => chunks.next() }) };
}

/** Groups packages by repo, in the order of pacman.conf. */
export function inRepoOrder<T extends { rank: number }>(packages: T[]): T[][] {
  const ranks = [...new Set(packages.map(({ rank }) => rank))].sort((a, b) => a - b);
  return ranks.map((wanted) => packages.filter(({ rank }) => rank === wanted));
}
