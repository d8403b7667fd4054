import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { RepoArch } from '../../../shared/api/types.js';
import { DATABASE_END } from '../../../shared/pacman/database-writer.js';
import type { Clock } from '../../../shared/util/clock.js';
import type { State } from '../store/state.js';

export type DatabaseKind = 'db' | 'files';

/** A database at one moment. The same revision always has the same bytes. */
export interface Snapshot {
  revision: string;
  /** Unix seconds. */
  modified: number;
  body: Buffer;
}

const SNAPSHOT_LIFE_MS = 10 * 60_000;
const keyOf = ({ repo, arch }: RepoArch): string => `${repo}/${arch}`;

/** Tracks the pacman databases. They are not files: each is assembled from the entries stored in SQLite. */
export class Databases {
  readonly #snapshots = new LRUCache<string, Snapshot>({
    ttl: SNAPSHOT_LIFE_MS,
    ttlAutopurge: true,
    ttlResolution: 1000,
  });
  /** The databases that have not been served since their date last changed. */
  readonly #unseen = new Set<string>();
  readonly #state: State;
  readonly #clock: Clock;

  constructor(state: State, clock: Clock) {
    this.#state = state;
    this.#clock = clock;
  }

  archsOf(repo: string): string[] {
    return this.#state.column('SELECT arch FROM databases WHERE repo = ? AND present ORDER BY arch', repo);
  }

  has(repoArch: RepoArch): boolean {
    return this.archsOf(repoArch.repo).includes(repoArch.arch);
  }

  /**
   * Records that a database was created, changed or, with `present` false, removed. Call it in `transaction`.
   */
  touch(repoArch: RepoArch, present = true): void {
    // pacman detects a change by the date, in whole seconds. A date that was served is therefore never
    // reused, even if the next one is then ahead of the clock.
    this.#state.run(
      `INSERT INTO databases VALUES (:repo, :arch, :present, :revision, :now)
       ON CONFLICT DO UPDATE SET present = :present, revision = :revision, modified = max(:now, modified + :step)`,
      {
        ...repoArch,
        present: Number(present),
        revision: randomBytes(8).toString('hex'),
        now: Math.floor(this.#clock.now() / 1000),
        step: this.#unseen.has(keyOf(repoArch)) ? 0 : 1,
      },
    );
    this.#unseen.add(keyOf(repoArch));
    for (const kind of ['db', 'files']) this.#snapshots.delete(`${keyOf(repoArch)}/${kind}`);
  }

  /** Runs a transaction that may call `touch`. */
  transaction<T>(work: () => T): T {
    try {
      return this.#state.transaction(work);
    } catch (error) {
      // The rollback restored earlier dates, which may have been served.
      this.#unseen.clear();
      throw error;
    }
  }

  snapshot(repoArch: RepoArch, kind: DatabaseKind): Snapshot | undefined {
    const key = `${keyOf(repoArch)}/${kind}`;
    const cached = this.#snapshots.get(key);
    if (cached) return cached;

    const row = this.#state.get<Omit<Snapshot, 'body'>>(
      'SELECT revision, modified FROM databases WHERE repo = :repo AND arch = :arch AND present',
      repoArch,
    );
    if (!row) return undefined;
    const members = this.#state.column<Buffer>(
      `SELECT ${kind}_member FROM releases JOIN archives USING (sha256)
       WHERE repo = :repo AND releases.arch = :arch AND state = 'current' ORDER BY name`,
      repoArch,
    );
    const snapshot = { ...row, body: Buffer.concat([...members, DATABASE_END]) };
    this.#snapshots.set(key, snapshot);
    this.#unseen.delete(keyOf(repoArch));
    return snapshot;
  }

  close(): void {
    this.#snapshots.clear();
  }
}
