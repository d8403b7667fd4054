import type { Proposal, Review, ReviewState, TargetReview } from '../../../shared/api/reviews.js';
import { contentDigest, type RecipeFile, type RecipeFiles } from '../../../shared/review/recipe-files.js';
import { ageInSeconds } from '../../../shared/review/settings.js';
import { HttpError } from '../http/http-error.js';
import type { Paging, State } from '../store/state.js';

export interface StoredReview extends Review {
  /** The review that was approved when this one was decided, or 0. */
  compared_with: number;
  /** An alert has been sent for it. */
  announced: boolean;
}

/** A row of `target_reviews`. An id of 0 stands for none. */
export interface Pointers extends Pick<TargetReview, 'first_rule' | 'since' | 'checked_commit'> {
  approved: number;
  newest: number;
  /** Why a first recipe needs a person, if there is a special reason. */
  first_reason: string;
}

/** An empty `repo`, or a `target` of 0, matches all. */
export interface ReviewFilter {
  states: readonly ReviewState[];
  target?: number;
  repo?: string;
}

type Row = Omit<StoredReview, 'reasons' | 'maintainers' | 'announced' | 'matures_at'> &
  Record<'reasons' | 'maintainers' | 'min_age', string> & { announced: number };

const SELECT = 'SELECT reviews.*, min_age FROM reviews JOIN targets ON targets.id = target_id';

const fromRow = ({ min_age, ...row }: Row): StoredReview => ({
  ...row,
  reasons: JSON.parse(row.reasons),
  maintainers: JSON.parse(row.maintainers),
  announced: row.announced === 1,
  matures_at: row.state === 'maturing' ? row.seen_at + ageInSeconds(min_age) : 0,
});

/** The recipes that were found for reviewed targets, with their files. `decisions.ts` has the rules. */
export class ReviewStore {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  find(id: number): StoredReview | undefined {
    return this.#where('reviews.id = ?', id)[0];
  }

  demand(id: number): StoredReview {
    const review = this.find(id);
    if (review) return review;
    throw new HttpError(404, `There is no review ${id}. \`vieter review list\` shows the ids.`);
  }

  /** The target's review of this content, unless that was replaced. */
  withDigest(target: number, digest: string): StoredReview | undefined {
    return this.#where("target_id = ? AND digest = ? AND state != 'replaced'", target, digest)[0];
  }

  /** The target's held and maturing changes, oldest first. */
  waiting(target: number): StoredReview[] {
    return this.#where("target_id = ? AND state IN ('held', 'maturing') ORDER BY reviews.id", target);
  }

  list({ states, target = 0, repo = '' }: ReviewFilter, page: Paging): StoredReview[] {
    return this.#where(
      `state IN (SELECT value FROM json_each(:states)) AND :target IN (0, target_id) AND :repo IN ('', repo)
       ORDER BY reviews.id LIMIT :limit OFFSET :offset`,
      { states: JSON.stringify(states), target, repo, ...page },
    );
  }

  /** Stores a new content as held. Call it in a transaction. */
  add(target: number, digest: string, proposal: Proposal, now: number): StoredReview {
    const { commit, fingerprint, version, files } = proposal;
    const { id } = this.#state.run(
      `INSERT INTO reviews (target_id, state, digest, "commit", fingerprint, version, seen_at)
       VALUES (:target, 'held', :digest, :commit, :fingerprint, :version, :now)`,
      { target, digest, commit, fingerprint, version, now },
    );
    for (const { path, mode, content } of files) {
      const sha256 = contentDigest(content);
      this.#state.run('INSERT OR IGNORE INTO review_contents VALUES (?, ?)', sha256, content);
      this.#state.run('INSERT INTO review_files VALUES (?, ?, ?, ?)', id, path, mode, sha256);
    }
    return this.demand(id);
  }

  update(id: number, changes: Partial<StoredReview>): StoredReview {
    const next = { ...this.demand(id), ...changes };
    this.#state.run(
      `UPDATE reviews SET
         (state, "commit", reasons, maintainers, compared_with, announced, decided_at, decided_by, rule) =
         (:state, :commit, :reasons, :maintainers, :compared_with, :announced, :decided_at, :decided_by, :rule)
       WHERE id = :id`,
      {
        ...next,
        reasons: JSON.stringify(next.reasons),
        maintainers: JSON.stringify(next.maintainers),
        announced: Number(next.announced),
      },
    );
    return this.demand(id);
  }

  /** A replaced review has none left. */
  files(id: number): RecipeFiles {
    const sql = `SELECT path, mode, content FROM review_files JOIN review_contents USING (sha256)
      WHERE review_id = ? ORDER BY path`;
    return this.#state.all<RecipeFile>(sql, id);
  }

  /** Makes the first recipe of a new reviewed target wait for a person, who is shown `reason`. */
  holdFirstRecipe(target: number, reason: string): void {
    this.point(target, { first_rule: '', first_reason: reason });
  }

  /** Undefined if the target is not reviewed. */
  pointers(target: number): Pointers | undefined {
    return this.#state.get('SELECT * FROM target_reviews WHERE target_id = ?', target);
  }

  /** Does nothing if the target is not reviewed. */
  point(target: number, changes: Partial<Pointers>): void {
    const pointers = this.pointers(target);
    if (!pointers) return;
    this.#state.run(
      `UPDATE target_reviews SET (first_rule, first_reason, since, approved, newest, checked_commit) =
         (:first_rule, :first_reason, :since, :approved, :newest, :checked_commit) WHERE target_id = :target`,
      { ...pointers, ...changes, target },
    );
  }

  #where(condition: string, ...parameters: unknown[]): StoredReview[] {
    return this.#state.all<Row>(`${SELECT} WHERE ${condition}`, ...parameters).map(fromRow);
  }
}
