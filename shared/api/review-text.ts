import type { ApprovalRule } from './approval-rule.js';
import type { Review, ReviewDetails } from './reviews.js';
import { formatAhead } from './status-text.js';

// A review in words, for the daemon's log, the command line and the pages alike.

const RULE_TEXTS: Record<Exclude<ApprovalRule, 'person'>, string> = {
  added: 'It was approved by adding the target.',
  published: 'It was the last one published when review was turned on.',
  routine: 'It passed alone, as a routine update.',
  age: 'It passed alone, by its age.',
};

export const describeApproval = ({ rule, decided_by }: Pick<Review, 'rule' | 'decided_by'>): string =>
  rule && rule !== 'person' ? RULE_TEXTS[rule] : `It was approved by ${decided_by}.`;

/** One or two sentences on why the change waits, or on what became of it. */
export function describeReview(review: Review, now: number): string {
  const { state, reasons, matures_at, decided_by } = review;
  switch (state) {
    case 'held':
      return `${reasons[0]}${reasons.length > 1 ? ` (and ${reasons.length - 1} more)` : ''}`;
    case 'maturing':
      return `It is old enough to pass ${matures_at > now ? formatAhead(matures_at, now) : 'at the next check'}.`;
    case 'approved':
      return describeApproval(review);
    case 'rejected':
      return `It was rejected by ${decided_by}.`;
    case 'replaced':
      return 'It was replaced before it was approved.';
  }
}

/** Says what a review's diff starts from. */
export const describeBaseline = ({ compared_with }: ReviewDetails): string =>
  compared_with
    ? `Compared with the approved recipe, review ${compared_with}:`
    : 'There is no approved recipe to compare with, so this is the whole of it:';
