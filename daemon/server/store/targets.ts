import { TARGET_FIELDS, type TargetFields } from '../../../shared/api/target-fields.js';
import type { Target } from '../../../shared/api/types.js';
import { HttpError } from '../http/http-error.js';
import type { Paging, State } from './state.js';

export type TargetInput = TargetFields & { archs: string[] };

/** An empty value matches every target. */
export interface TargetFilter {
  repo?: string;
  arch?: string;
  /** A part of the url, path or branch, in any letter case. */
  query?: string;
}

type Row = Omit<Target, 'arch' | 'paused'> & { paused: number };

const COLUMNS = TARGET_FIELDS.map(({ name }) => `"${name}"`).join(', ');
const VALUES = TARGET_FIELDS.map(({ name }) => `:${name}`).join(', ');

export class Targets {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  find(id: number): Target | undefined {
    const row = this.#state.get<Row>('SELECT * FROM targets WHERE id = ?', id);
    return row && this.#withArchs(row);
  }

  /** Throws if there is no such target. `status` is 404 for an id in the path, and 400 for one in the query. */
  demand(id: number, status: 400 | 404 = 404): Target {
    const target = this.find(id);
    if (target) return target;
    throw new HttpError(status, `There is no target ${id}. \`vieter targets list\` shows the ids.`);
  }

  list({ repo = '', arch = '', query = '' }: TargetFilter, page: Paging): Target[] {
    return this.#state
      .all<Row>(
        `SELECT * FROM targets
         WHERE :repo IN ('', repo)
           AND (:arch = '' OR EXISTS (SELECT 1 FROM target_archs WHERE target_id = targets.id AND value = :arch))
           AND (:query = '' OR instr(lower(concat_ws(char(10), url, path, branch)), lower(:query)))
         ORDER BY id LIMIT :limit OFFSET :offset`,
        { repo, arch, query, ...page },
      )
      .map((row) => this.#withArchs(row));
  }

  /** An import passes `wantedId` to keep a target's id, which must be unused. */
  add({ archs, ...fields }: TargetInput, wantedId: number | null = null): number {
    return this.#state.transaction(() => {
      const sql = `INSERT INTO targets (id, ${COLUMNS}) VALUES (:wantedId, ${VALUES})`;
      const { id } = this.#state.run(sql, { ...fields, wantedId });
      this.#setArchs(id, archs);
      return id;
    });
  }

  update(id: number, { archs, ...fields }: TargetInput): void {
    this.#state.transaction(() => {
      this.#state.run(`UPDATE targets SET (${COLUMNS}) = (${VALUES}) WHERE id = :id`, { ...fields, id });
      this.#setArchs(id, archs);
    });
  }

  setPaused(id: number, paused: boolean): void {
    this.#state.run('UPDATE targets SET paused = ? WHERE id = ?', Number(paused), id);
  }

  /** Also deletes the target's queued jobs, its logs' rows and its claims on package names. */
  remove(id: number): void {
    this.#state.run('DELETE FROM targets WHERE id = ?', id);
  }

  anyBuildsFor(repo: string, arch: string): boolean {
    const sql =
      'SELECT 1 FROM targets JOIN target_archs ON target_id = targets.id WHERE repo = ? AND value = ?';
    return this.#state.get(sql, repo, arch) !== undefined;
  }

  #setArchs(id: number, archs: string[]): void {
    const sql =
      'DELETE FROM target_archs WHERE target_id = ? AND value NOT IN (SELECT value FROM json_each(?))';
    this.#state.run(sql, id, JSON.stringify(archs));
    for (const arch of archs) {
      this.#state.run('INSERT OR IGNORE INTO target_archs (target_id, value) VALUES (?, ?)', id, arch);
    }
  }

  #withArchs(row: Row): Target {
    return {
      ...row,
      paused: row.paused === 1,
      arch: this.#state.all('SELECT * FROM target_archs WHERE target_id = ? ORDER BY id', row.id),
    };
  }
}
