import { describeReview } from '../../../shared/api/review-text.js';
import { isWaiting, type TargetReview } from '../../../shared/api/reviews.js';
import { BuildFailure } from '../../builder/failure.js';
import type { CurrentRecipe } from '../../builder/inputs.js';
import type { JobApproval } from '../../builder/job.js';
import type { Run } from '../run.js';
import type { Gate } from './gate.js';

/** Says which change waits, and the command that moves it on. Undefined if none does. */
export function describeWaitingChange({ newest, now }: TargetReview): string | undefined {
  if (!newest || !isWaiting(newest)) return undefined;
  return `The newest recipe waits. ${describeReview(newest, now)} See: vieter review show ${newest.id}`;
}

/** The approval that a job must name. If there is none, this throws the result of the run. */
export function approvalIn(review: TargetReview): JobApproval & { commit: string } {
  if (review.approved) {
    const { id, digest, commit, fingerprint } = review.approved;
    return { id, digest, commit, fingerprint };
  }
  const hold = describeWaitingChange(review);
  throw new BuildFailure(hold ? 'held' : 'skipped', hold ?? 'The target has no approved recipe to build.', 0);
}

/**
 * The recipe that a run is to build: `head`, or for a reviewed target the approved one. The detectors then
 * see no change in a recipe that waits, and still find moved sources and lost libraries.
 */
export async function recipeToBuild(
  run: Run,
  head: CurrentRecipe,
  gate: () => Promise<Gate>,
): Promise<CurrentRecipe> {
  if (!run.isReviewed) return head;
  const { record } = run.state;
  const known = { ...(record?.commit === head.commit && { fingerprint: record.fingerprint }), ...head };
  const review = await (await gate()).check({
    target: { ...run.target, url: run.url },
    head: known,
    recorded: record?.staged ? undefined : record?.commit,
    listing: run.aur?.isStale ? undefined : run.aur?.listing,
    earlierListing: run.state.aur?.listing,
  });
  if (!review) return head;
  run.hold = describeWaitingChange(review);
  const { commit, ...approval } = approvalIn(review);
  run.approval = approval;
  const { fingerprint } = approval;
  // Recording the newest commit that has these files spares the next check a clone.
  return { ...head, commit: known.fingerprint === fingerprint ? head.commit : commit, fingerprint };
}
