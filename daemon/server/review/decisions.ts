import type { ApprovalRule } from '../../../shared/api/approval-rule.js';
import { isWaiting, type Proposal } from '../../../shared/api/reviews.js';
import { targetName } from '../../../shared/api/target-name.js';
import type { Target } from '../../../shared/api/types.js';
import { recipeDigest } from '../../../shared/review/recipe-files.js';
import { levelOf } from '../../../shared/review/settings.js';
import { queueBuilds } from '../api/jobs.js';
import { HttpError } from '../http/http-error.js';
import type { Services } from '../services.js';
import type { StoredReview } from './review-store.js';

// Every change of a review's state. `by` is the name of the caller's token.

const nowOf = ({ clock }: Services): number => Math.floor(clock.now() / 1000);

/**
 * Records the recipe that a daemon found, and approves what may pass alone. The daemon judges the text. The
 * server sees to it that nothing passes under `all`, before its age, or after it was rejected.
 */
export function recordProposal(services: Services, target: Target, proposal: Proposal, by: string): void {
  const { reviews, state } = services;
  const pointers = reviews.pointers(target.id);
  // Another daemon or a person came first. The next check judges the recipe anew.
  if (pointers?.approved !== proposal.compared_with || proposal.level !== levelOf(target)) return;
  if (proposal.first_rule && proposal.first_rule !== pointers.first_rule) return;

  state.transaction(() => {
    const digest = recipeDigest(proposal.files);
    let review =
      reviews.withDigest(target.id, digest) ?? reviews.add(target.id, digest, proposal, nowOf(services));
    const maintainers = isWaiting(review)
      ? proposal.maintainers
      : (review.maintainers ?? proposal.maintainers);
    review = reviews.update(review.id, { maintainers });
    if (proposal.first_rule && review.state !== 'rejected')
      review = approve(services, review, proposal.first_rule, by);

    // The recipe that was last published may be older than the newest, which is proposed next.
    if (proposal.first_rule === 'published') reviews.point(target.id, { first_rule: '' });
    else recordNewest(services, target, review, proposal, by);
  });
}

function recordNewest(
  services: Services,
  target: Target,
  newest: StoredReview,
  proposal: Proposal,
  by: string,
): void {
  const { reviews } = services;
  const { commit, provisional, still_maturing } = proposal;
  // A recipe that returns to an earlier content has reverted all that came after it.
  const survives = ({ id, state }: StoredReview): boolean =>
    state === 'maturing' && still_maturing.includes(id) && id < newest.id && newest.state !== 'approved';
  for (const other of reviews.waiting(target.id)) {
    if (other.id !== newest.id && !survives(other)) reviews.update(other.id, { state: 'replaced' });
  }
  if (reviews.pointers(target.id)?.first_rule === 'added') reviews.point(target.id, { first_rule: '' });
  reviews.point(target.id, { newest: newest.id, checked_commit: provisional ? '' : commit });

  if (newest.state === 'approved') reviews.point(target.id, { approved: newest.id });
  if (isWaiting(newest)) {
    const reasons = reasonsToHold(services, target, proposal);
    const state = reasons.length > 0 ? 'held' : 'maturing';
    const review = reviews.update(newest.id, { state, reasons, commit });
    if (state === 'held' && !review.announced) announce(services, target, review);
  }
  const mature = reviews
    .waiting(target.id)
    .findLast(({ state, matures_at }) => state === 'maturing' && matures_at <= nowOf(services));
  if (mature && !provisional) approve(services, mature, levelOf(target) === 'off' ? 'age' : 'routine', by);
}

function reasonsToHold(
  { reviews }: Services,
  target: Target,
  { reasons, compared_with }: Proposal,
): string[] {
  if (levelOf(target) === 'off') return reasons;
  if (!compared_with)
    return [
      reviews.pointers(target.id)?.first_reason || 'No recipe of this target has been approved yet.',
      ...reasons,
    ];
  if (reasons.length > 0 || levelOf(target) === 'risky') return reasons;
  return ['The change is routine, but this target has every change reviewed.'];
}

function announce(services: Services, target: Target, { id, reasons }: StoredReview): void {
  services.reviews.update(id, { announced: true });
  services.log.info(`Holding review ${id} of target ${target.id}: ${reasons[0]}`);
  services.announce({
    event: 'held',
    target,
    subject: targetName(target),
    summary: 'is held for review',
    advice: `Target ${target.id} has a recipe that waits for you: vieter review show ${id}`,
    lines: reasons,
  });
}

/** Makes `review` the recipe that is built. Older changes that still wait are overtaken by it. */
function approve(services: Services, review: StoredReview, rule: ApprovalRule, by: string): StoredReview {
  const { reviews, log } = services;
  const { id, target_id } = review;
  const { approved: compared_with = 0, newest = 0, checked_commit = '' } = reviews.pointers(target_id) ?? {};
  // What waits when the published recipe is approved came after it, though it was seen first.
  for (const older of rule === 'published' ? [] : reviews.waiting(target_id)) {
    if (older.id < id) reviews.update(older.id, { state: 'replaced' });
  }
  // A change that is held must be compared with the new approval.
  const isOutdated = newest !== id && reviews.find(newest)?.state === 'held';
  reviews.point(target_id, {
    approved: id,
    first_rule: '',
    first_reason: '',
    checked_commit: isOutdated ? '' : checked_commit,
  });
  if (review.state === 'approved') return review;
  log.info(`Approved review ${id} of target ${target_id} (${rule}, ${by})`);
  const decision = { decided_at: nowOf(services), decided_by: by, rule };
  return reviews.update(id, { state: 'approved', compared_with, ...decision });
}

/** A person approves a review, and the farm is asked to build it. Doing so twice changes nothing. */
export function approveByPerson(services: Services, id: number, by: string): StoredReview {
  const { reviews, targets, state } = services;
  const review = reviews.demand(id);
  if (review.state === 'approved') return review;
  // A person may take a rejection back, for as long as the recipe stays the same.
  const isStillRejected = review.state === 'rejected' && reviews.pointers(review.target_id)?.newest === id;
  if (!isWaiting(review) && !isStillRejected) throw replaced(review);
  const target = targets.demand(review.target_id);
  return state.transaction(() => {
    const approved = approve(services, review, 'person', by);
    if (!target.paused && target.arch.length > 0) queueBuilds(services, target, '', false);
    return approved;
  });
}

export function rejectByPerson(services: Services, id: number, by: string): StoredReview {
  const { reviews, log } = services;
  const review = reviews.demand(id);
  if (review.state === 'rejected') return review;
  if (review.state === 'replaced') throw replaced(review);
  if (review.state === 'approved') {
    throw new HttpError(
      409,
      `Review ${id} is already approved. \`vieter repos rollback\` withdraws a package that was built from it.`,
    );
  }
  log.info(`Rejected review ${id} of target ${review.target_id} (${by})`);
  const compared_with = reviews.pointers(review.target_id)?.approved ?? 0;
  const decision = { decided_at: nowOf(services), decided_by: by, rule: 'person' } as const;
  return reviews.update(id, { state: 'rejected', compared_with, ...decision });
}

const replaced = ({ id, target_id }: StoredReview): HttpError =>
  new HttpError(
    409,
    `Review ${id} was replaced: the recipe or the settings of target ${target_id} have changed since. \`vieter review list\` shows what waits now.`,
  );
