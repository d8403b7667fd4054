import { describeBaseline, describeReview } from '../../../shared/api/review-text.js';
import { isWaiting } from '../../../shared/api/reviews.js';
import { targetName } from '../../../shared/api/target-name.js';
import type { Instance } from '../../../shared/template/instance.js';
import { approveByPerson, rejectByPerson } from '../review/decisions.js';
import { reviewDetails, waitingReviews } from '../review/views.js';
import { badge, paged, relativeTime } from './components.js';
import type { PageContext } from './context.js';
import { view } from './templates.js';

const MARKS: Record<string, string> = { added: '+', removed: '-', context: ' ' };

export function reviewsPage(context: PageContext): void {
  const { services, reply } = context;
  const now = services.activity.statusView.now();
  const all = waitingReviews(services, reply.request.caller.repo);
  const heldFirst = all.toSorted((a, b) => Number(b.state === 'held') - Number(a.state === 'held'));
  const { items, pager } = paged(context, ({ offset, limit }) => heldFirst.slice(offset, offset + limit));
  const page = view('reviews', { pager });
  for (const review of items) {
    const { id, name, repo, version, state, seen_at } = review;
    page.block('row', {
      ...{ name, repo, version, href: context.link(`-/reviews/${id}`) },
      ...{ badge: badge(state), why: describeReview(review, now), seen: relativeTime(context, seen_at) },
    });
  }
  if (items.length === 0) page.block('none');
  context.show('Reviews', page, { refresh: true });
}

/** The page never refreshes itself, so that its buttons decide on what was read. */
export async function reviewPage(context: PageContext): Promise<void> {
  const { services, reply } = context;
  const review = await reviewDetails(services, context.parameters.count('id'));
  const { id, name, repo, version, state, target_id, maintainers } = review;
  const page = view('review', { id, name, repo, version, badge: badge(state) });
  page.add('seen', relativeTime(context, review.seen_at));
  page.add('target', context.link(`-/targets/${target_id}`));
  if (maintainers) page.block('maintainers', { names: maintainers.join(', ') || 'nobody' });
  if (state !== 'held')
    page.block('fate', { text: describeReview(review, services.activity.statusView.now()) });
  const reasons = review.reasons.length > 0 ? page.block('reasons') : undefined;
  for (const text of review.reasons) reasons?.block('reason', { text });

  if (state !== 'replaced') page.block('baseline', { text: describeBaseline(review) });
  let file: Instance | undefined;
  for (const { kind, text } of review.diff) {
    if (kind === 'file') file = page.block('file', { path: text });
    else file?.block('line', { kind, text: (MARKS[kind] ?? '') + text });
  }
  if (isWaiting(review) && reply.request.caller.has('admin'))
    page.block('decide', { action: context.link(`-/reviews/${id}`), token: context.formToken });
  context.show(`Review of ${name}`, page);
}

/** Makes the handler of a button. It leads on to the list, where what still waits is. */
const deciding =
  (decide: typeof approveByPerson) =>
  (context: PageContext): void => {
    const { services, parameters, reply } = context;
    const { state, target_id } = decide(services, parameters.count('id'), reply.request.caller.name);
    context.done('-/reviews', `The change to ${targetName(services.targets.demand(target_id))} is ${state}.`);
  };

export const approveReview = deciding(approveByPerson);
export const rejectReview = deciding(rejectByPerson);
