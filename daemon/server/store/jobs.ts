import type { QueuedJob } from '../../../shared/api/types.js';
import type { State } from './state.js';

type Flag = 'force' | 'clean' | 'pushed';

/** Requests for a build, which wait here until a daemon acknowledges them. */
export class Jobs {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  /**
   * A repeated request replaces the pending one under a new id, so that a daemon that acknowledges the old id
   * does not drop the new request. It is forced, or clean, if either request was. A clean one is forced.
   */
  queue(targetId: number, archs: string[], force: boolean, clean = false): QueuedJob[] {
    return this.#state.transaction(() =>
      archs.map((arch) => {
        const remove = 'DELETE FROM jobs WHERE target_id = ? AND arch = ? RETURNING force, clean';
        const [old] = this.#state.all<Record<'force' | 'clean', number>>(remove, targetId, arch);
        const isClean = clean || old?.clean === 1;
        const job = { target_id: targetId, arch, force: force || isClean || old?.force === 1 };
        const sql = 'INSERT INTO jobs (target_id, arch, force, clean) VALUES (?, ?, ?, ?)';
        const { id } = this.#state.run(sql, targetId, arch, Number(job.force), Number(isClean));
        return { id, ...job, ...(isClean && { clean: true }) };
      }),
    );
  }

  /** A request that already waits serves the push too. It gets a new id, for the reason given above. */
  queueForPush(targetId: number, arch: string): void {
    this.#state.run(
      `INSERT OR REPLACE INTO jobs (target_id, arch, force, clean, pushed)
       SELECT :targetId, :arch, coalesce(max(force), 0), coalesce(max(clean), 0), coalesce(min(pushed), 1)
       FROM jobs WHERE target_id = :targetId AND arch = :arch`,
      { targetId, arch },
    );
  }

  /** Oldest first. An empty `arch` stands for all. */
  pending(arch: string): QueuedJob[] {
    const sql = "SELECT * FROM jobs WHERE ? IN ('', arch) ORDER BY id";
    const rows = this.#state.all<Omit<QueuedJob, Flag> & Record<Flag, number>>(sql, arch);
    return rows.map(({ pushed, clean, ...row }) => ({
      ...row,
      force: row.force === 1,
      ...(clean && { clean: true }),
      ...(pushed && { pushed: true }),
    }));
  }

  find(id: number): Pick<QueuedJob, 'id' | 'target_id'> | undefined {
    return this.#state.get('SELECT id, target_id FROM jobs WHERE id = ?', id);
  }

  /** Drops a target's waiting jobs, and tells how many there were. An empty `arch` stands for all. */
  drop(targetId: number, arch: string): number {
    return this.#state.run("DELETE FROM jobs WHERE target_id = ? AND ? IN ('', arch)", targetId, arch)
      .changes;
  }

  has(targetId: number, arch: string): boolean {
    return (
      this.#state.get('SELECT 1 FROM jobs WHERE target_id = ? AND arch = ?', targetId, arch) !== undefined
    );
  }

  /** False if there is no such job. */
  acknowledge(id: number): boolean {
    return this.#state.run('DELETE FROM jobs WHERE id = ?', id).changes > 0;
  }
}
