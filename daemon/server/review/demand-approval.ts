import { HttpError } from '../http/http-error.js';
import type { Params } from '../http/parameters.js';
import type { Stores } from '../stores.js';
import type { StoredReview } from './review-store.js';

/**
 * Refuses a change to a reviewed target's packages unless its parameter `review` names an approved recipe of
 * that target. An earlier approval will do, since a newer one may have come during the build.
 * Returns the approval, whose `rule` and `decided_by` say how it came about.
 */
export function demandApproval(
  { reviews }: Stores,
  target: number,
  parameters: Params,
): StoredReview | undefined {
  const review = reviews.find(parameters.count('review'));
  if (review?.target_id === target && review.state === 'approved') return review;
  if (!reviews.pointers(target)) return undefined;
  throw new HttpError(
    409,
    `Target ${target} is under review, and this build names no approved recipe. Upgrade the daemon and its workers, or build it again.`,
  );
}
