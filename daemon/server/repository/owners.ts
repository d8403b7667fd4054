import type { State } from '../store/state.js';

/** Which target owns each package name in a repo. A claim ends when its target is removed or changes repo. */
export class Owners {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  of(repo: string, name: string): number | undefined {
    const sql = 'SELECT target_id FROM owners WHERE repo = ? AND name = ?';
    return this.#state.column<number>(sql, repo, name)[0];
  }

  namesOf(repo: string, targetId: number): string[] {
    const sql = 'SELECT name FROM owners WHERE repo = ? AND target_id = ? ORDER BY name';
    return this.#state.column(sql, repo, targetId);
  }

  /** Does nothing if the name has an owner, or if the target no longer publishes to this repo. */
  claim(repo: string, name: string, targetId: number): void {
    const sql = 'INSERT OR IGNORE INTO owners SELECT repo, ?, id FROM targets WHERE id = ? AND repo = ?';
    this.#state.run(sql, name, targetId, repo);
  }

  /** Frees the names that are in none of the repo's databases. */
  freeAbsent(repo: string): void {
    this.#state.run(
      `DELETE FROM owners WHERE repo = ? AND NOT EXISTS (
         SELECT 1 FROM releases WHERE repo = owners.repo AND name = owners.name AND state = 'current')`,
      repo,
    );
  }
}
