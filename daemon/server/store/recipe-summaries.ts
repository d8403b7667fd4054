import type { RecipeSummary } from '../../../shared/api/recipe-summary.js';
import type { State } from './state.js';

/** The last summary that a daemon sent of each target and architecture. */
export class RecipeSummaries {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  /** Ignores a summary for a target or an architecture that has been removed. */
  put(summaries: RecipeSummary[]): void {
    const sql = `INSERT OR REPLACE INTO recipe_summaries
      SELECT target_id, value, ? FROM target_archs WHERE target_id = ? AND value = ?`;
    this.#state.withoutSync(() => {
      for (const summary of summaries)
        this.#state.run(sql, JSON.stringify(summary), summary.target_id, summary.arch);
    });
  }

  find(target: number, arch: string): RecipeSummary | undefined {
    return this.#where('target_id = ? AND arch = ?', target, arch)[0];
  }

  withSources(): RecipeSummary[] {
    return this.#where("json_array_length(summary, '$.sources') > 0");
  }

  /** Those of one architecture that have any of `names` in the given list. */
  naming(list: 'offers' | 'depends', names: string[], arch: string): RecipeSummary[] {
    const condition = `arch = ? AND EXISTS (
      SELECT 1 FROM json_each(summary, ?) WHERE value IN (SELECT value FROM json_each(?)))`;
    return this.#where(condition, arch, `$.${list}`, JSON.stringify(names));
  }

  #where(condition: string, ...parameters: unknown[]): RecipeSummary[] {
    const sql = `SELECT summary FROM recipe_summaries WHERE ${condition} ORDER BY target_id`;
    return this.#state.column<string>(sql, ...parameters).map((text) => JSON.parse(text));
  }
}
