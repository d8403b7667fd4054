import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { syncPath } from '../../../shared/util/files.js';
import type { Repository } from '../repository/repository.js';

/** The ending of an index's name has its format. Any other file is deleted, and a daemon supplies a new one. */
const SUFFIX = '.index-1';

/** The folder that has the distribution's index for each architecture. */
export class DistributionStore {
  readonly #folder: string;
  readonly #repository: Repository;

  constructor(folder: string, repository: Repository) {
    this.#folder = folder;
    this.#repository = repository;
    mkdirSync(folder, { recursive: true });
    for (const name of readdirSync(folder)) if (!name.endsWith(SUFFIX)) rmSync(join(folder, name));
  }

  pathOf(arch: string): string {
    return join(this.#folder, `${arch}${SUFFIX}`);
  }

  archs(): string[] {
    return readdirSync(this.#folder).flatMap((name) =>
      name.endsWith(SUFFIX) ? name.slice(0, -SUFFIX.length) : [],
    );
  }

  /** Indexes an archive of the distribution's databases. Resolves to the number of packages. */
  replace(arch: string, archive: AsyncIterable<Buffer>): Promise<number> {
    const { archives, tasks } = this.#repository;
    return archives.receive(archive, async ({ path: from }) => {
      const to = join(this.#folder, randomUUID());
      try {
        const count = await tasks.run('indexDistribution', { from, to });
        // A verification opens the file more than once, so it is replaced between two of them.
        await this.#repository.exclusive(() => rename(to, this.pathOf(arch)));
        await syncPath(this.#folder);
        return count;
      } finally {
        await rm(to, { force: true });
      }
    });
  }
}
