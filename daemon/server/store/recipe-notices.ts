import { eventOf, type RecipeNotice } from '../../../shared/api/recipe-notice.js';
import type { Paging, State } from './state.js';

/** The times that a target's recipe went back, or lost a commit that was built. */
export class RecipeNoticeStore {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  /** Returns false if the same was reported before. */
  add(target: number, notice: RecipeNotice): boolean {
    const subject = `${eventOf(notice)} ${notice.commit} ${notice.replacement ? notice.published : ''}`;
    const sql = 'INSERT OR IGNORE INTO recipe_notices VALUES (?, ?, ?)';
    return this.#state.run(sql, target, subject, JSON.stringify(notice)).changes > 0;
  }

  /** The last first. */
  list(target: number, page: Paging): RecipeNotice[] {
    const rows = this.#state.all<{ notice: string }>(
      'SELECT notice FROM recipe_notices WHERE target_id = :target ORDER BY rowid DESC LIMIT :limit OFFSET :offset',
      { target, ...page },
    );
    return rows.map(({ notice }) => JSON.parse(notice));
  }
}
