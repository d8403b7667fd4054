import { describeAurNotice } from '../../../shared/api/aur-notice.js';
import { describeReview } from '../../../shared/api/review-text.js';
import { describeBuild, describeHold, isStuck } from '../../../shared/api/staging.js';
import { aurNoticesIn, type FarmStatus, summarize } from '../../../shared/api/status.js';
import { formatAgo } from '../../../shared/api/status-text.js';
import type { Fields, Instance } from '../../../shared/template/instance.js';
import { badge, buttons, diagnosisView, label, packagePath } from './components.js';
import type { PageContext } from './context.js';
import { view } from './templates.js';

/** So that one kind, such as a wave of failures, does not push the others off the page. */
const MOST_OF_A_KIND = 8;

/** The list of all that will not move on without a person. Undefined if there is nothing. */
export function needsYou(context: PageContext, status: FarmStatus): Instance | undefined {
  const { now, staging, reviews = [] } = status;
  const list = view('needs-you');
  let total = 0;
  const add = <T>(all: T[], [noun, href]: [string, string], fieldsOf: (one: T) => Fields): void => {
    total += all.length;
    const shown = all.slice(0, MOST_OF_A_KIND);
    const kind = list.block('kind');
    for (const one of shown) kind.block('item', fieldsOf(one));
    if (all.length > shown.length) kind.block('more', { href, noun, count: all.length - shown.length });
  };
  const action = (to: string, text: string): Instance => view('action', { href: context.link(to), text });
  const inState = (state: string): string => context.link('-/targets', { state });
  const note = (text: string): Instance => view('note', { text });

  const held = reviews.filter(({ state }) => state === 'held');
  add(held, ['to review', context.link('-/reviews')], (review) => {
    const { name, repo, target_id, version, seen_at } = review;
    return {
      badge: badge('held'),
      subject: view('label', { href: context.link(`-/targets/${target_id}`), name, place: repo }),
      when: [version, formatAgo(seen_at, now)].filter(Boolean).join(', '),
      detail: note(describeReview(review, now)),
      actions: action(`-/reviews/${review.id}`, 'Review'),
    };
  });

  add(staging?.sets.filter(isStuck) ?? [], ['staged', context.link('-/staging')], (set) => ({
    badge: badge('staged'),
    subject: view('label', {
      href: context.link('-/staging'),
      name: set.builds.map(describeBuild).join(', '),
      place: set.arch,
    }),
    when: formatAgo(set.since, now),
    detail: note(`It is not published, since ${set.findings[0]}. Status: ${describeHold(set)}.`),
    actions: action('-/staging', 'Decide'),
  }));

  add(
    staging?.broken ?? [],
    ['broken', context.link('-/staging')],
    ({ name, reason, since, ...repoArch }) => ({
      badge: badge('broken'),
      subject: view('label', {
        href: context.link(packagePath(repoArch, name)),
        name,
        place: `${repoArch.repo}/${repoArch.arch}`,
      }),
      when: formatAgo(since, now),
      detail: note(reason),
    }),
  );

  // Pausing a target is how an operator puts its failure aside, and a new run may mend it.
  const failing = summarize(status).failing.filter(({ paused, phase }) => !paused && phase === 'idle');
  add(failing, ['failing', inState('failing')], (target) => {
    const { outcome, ended, failures, diagnosis, target_id, log_id } = target;
    return {
      badge: badge(outcome),
      subject: label(context, target),
      when: `${formatAgo(ended, now)}${failures > 1 ? `, ${failures} in a row` : ''}`,
      detail: diagnosis && diagnosisView(context, diagnosis, target_id),
      actions: log_id > 0 ? action(`-/logs/${log_id}`, 'Log') : undefined,
      buttons: buttons(context, target),
    };
  });

  const leftAur = aurNoticesIn(status).filter(({ aur_notice }) => aur_notice.kind !== 'orphaned');
  add(leftAur, ['with news from the AUR', inState('AUR notice')], (target) => {
    const { aur_notice, target_id } = target;
    const { summary } = describeAurNotice(aur_notice, target_id);
    return {
      badge: badge(aur_notice.kind),
      subject: label(context, target),
      detail: note(`It ${summary}${aur_notice.package && `, as ${aur_notice.package}`}.`),
      actions: context.may('admin') ? action(`-/targets/${target_id}/remove`, 'Remove') : undefined,
    };
  });
  return total > 0 ? list.fill({ total }) : undefined;
}
