import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import type { PackageFacts } from '../../../shared/verify/facts.js';
import type { Repository } from '../repository/repository.js';
import type { State } from '../store/state.js';
import type { Unread } from './plan.js';

/** A batch of this many is written in a few milliseconds. */
const BATCH = 200;

/** Completes the table `package_facts`, whose rows are made when a package is uploaded. */
export class FactsStore {
  readonly #state: State;
  readonly #repository: Repository;
  readonly #log: Logger;
  #isComplete = false;

  constructor(state: State, repository: Repository, log: Logger) {
    this.#state = state;
    this.#repository = repository;
    this.#log = log;
  }

  /** Runs a verification, and runs it again after finding any facts that it lacks. */
  async whenKnown<T extends object>(verify: () => Promise<T | Unread>): Promise<T> {
    await this.#addMissing();
    for (;;) {
      const result = await verify();
      if (!('unread' in result)) return result;
      for (const sha256 of new Set(result.unread)) await this.#addNeeds(sha256);
    }
  }

  /** Gives a row to each archive from an older version of the server. */
  async #addMissing(): Promise<void> {
    const { tasks, archives } = this.#repository;
    const sql = 'SELECT sha256 FROM archives EXCEPT SELECT sha256 FROM package_facts';
    const missing = this.#isComplete ? [] : this.#state.column<string>(sql);
    while (missing.length > 0) {
      const rows = await tasks.run('describeArchives', missing.splice(0, BATCH));
      this.#state.withoutSync(() => {
        for (const row of rows) archives.recordFacts(row);
      });
    }
    this.#isComplete = true;
  }

  /** Unpacks such an archive to see what it links against. One that can't be read counts as needing nothing. */
  async #addNeeds(sha256: string): Promise<void> {
    const { tasks, archives, limits } = this.#repository;
    const needs = await tasks
      .run('readLibraryNeeds', { path: archives.pathOf(sha256), limits })
      .catch((error) => {
        if (tasks.isClosed) throw error;
        this.#log.warn(
          `Cannot read the libraries that the stored package ${sha256} needs: ${messageOf(error)}`,
        );
        return [];
      });
    this.#update(sha256, (facts) => ({ ...facts, needs }));
  }

  /** Notes which package supplied a library, for those that the archive needs. */
  addLinks(sha256: string, links: NonNullable<PackageFacts['linked']>): void {
    this.#update(sha256, (facts) => {
      const linked = new Map([...(facts.linked ?? []), ...links]);
      return { ...facts, linked: [...linked].filter(([library]) => facts.needs?.includes(library)) };
    });
  }

  of(sha256: string): PackageFacts | undefined {
    const [facts] = this.#state.column<string>('SELECT facts FROM package_facts WHERE sha256 = ?', sha256);
    return facts && JSON.parse(facts);
  }

  #update(sha256: string, change: (facts: PackageFacts) => PackageFacts): void {
    const facts = this.of(sha256);
    const sql = 'UPDATE package_facts SET facts = ? WHERE sha256 = ?';
    if (facts) this.#state.run(sql, JSON.stringify(change(facts)), sha256);
  }
}
