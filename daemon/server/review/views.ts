import type { ListedReview, Review, ReviewDetails, TargetReview } from '../../../shared/api/reviews.js';
import { isWaiting } from '../../../shared/api/reviews.js';
import { targetName } from '../../../shared/api/target-name.js';
import type { Target } from '../../../shared/api/types.js';
import { levelOf } from '../../../shared/review/settings.js';
import type { Services } from '../services.js';
import { EVERY_ROW } from '../store/state.js';
import type { Stores } from '../stores.js';
import type { StoredReview } from './review-store.js';

// Reviews as the API and the pages give them.

const publicReview = ({ announced: _, compared_with: __, ...review }: StoredReview): Review => review;

export function listedReview({ targets }: Stores, review: StoredReview): ListedReview {
  const target = targets.demand(review.target_id);
  return { ...publicReview(review), name: targetName(target), repo: target.repo };
}

/** The held and maturing changes, oldest first. An empty `repo` stands for all. */
export const waitingReviews = (stores: Stores, repo = ''): ListedReview[] =>
  stores.reviews
    .list({ states: ['held', 'maturing'], repo }, EVERY_ROW)
    .map((review) => listedReview(stores, review));

/** A change that waits is compared with what is approved now, and any other with what was approved then. */
export async function reviewDetails(services: Services, id: number): Promise<ReviewDetails> {
  const { diffRecipes } = await import('../../../shared/review/diff.js');
  const { reviews } = services;
  const review = reviews.demand(id);
  const compared_with = isWaiting(review)
    ? (reviews.pointers(review.target_id)?.approved ?? 0)
    : review.compared_with;
  const diff =
    review.state === 'replaced' ? [] : diffRecipes(reviews.files(compared_with), reviews.files(id));
  return { ...listedReview(services, review), compared_with, diff };
}

export function reviewOfTarget({ reviews, clock }: Services, target: Target): TargetReview | null {
  const pointers = reviews.pointers(target.id);
  if (!pointers) return null;
  const [approved, newest] = [pointers.approved, pointers.newest].map((id) => reviews.find(id));
  const { checked_commit, first_rule, since } = pointers;
  return {
    now: Math.floor(clock.now() / 1000),
    level: levelOf(target),
    approved: approved && publicReview(approved),
    newest: newest && publicReview(newest),
    maturing: reviews
      .waiting(target.id)
      .filter(({ state }) => state === 'maturing')
      .map(publicReview),
    checked_commit,
    first_rule,
    since,
  };
}
