import { outcomeOf, type TargetStatus } from '../../../shared/api/status.js';
import { describeValue } from '../../../shared/api/target-field.js';
import { TARGET_FIELDS } from '../../../shared/api/target-fields.js';
import { targetName } from '../../../shared/api/target-name.js';
import type { Instance } from '../../../shared/template/instance.js';
import { targetsFor } from '../access/views.js';
import { cancelBuilds, queueBuilds } from '../api/jobs.js';
import {
  badge,
  buttons,
  durationOf,
  label,
  liveLink,
  paged,
  plot,
  recentLogs,
  relativeTime,
} from './components.js';
import type { PageContext } from './context.js';
import { view } from './templates.js';

export function targetsPage(context: PageContext): void {
  const { services, reply } = context;
  const { items, q, pager } = paged(context, (page, query) =>
    targetsFor(reply.request.caller, services, { query }, page),
  );
  const statuses = items.flatMap((target) => services.activity.statusView.statusOf(target));
  const page = view('targets', { q, pager });
  if (statuses.length > 0) page.add('table', statusTable(context, statuses, false));
  else page.block(q ? 'no-match' : 'no-targets');
  context.show('Targets', page, { refresh: true });
}

export function targetPage(context: PageContext): void {
  const target = context.target();
  const name = targetName(target);
  const { items, pager } = paged(context, (page) => recentLogs(context, target.id, '', page));
  const table = statusTable(context, context.services.activity.statusView.statusOf(target), true);
  const page = view('target', { name, id: target.id, pager, table });
  for (const field of TARGET_FIELDS) {
    const [term, ifEmpty = ''] = field.shown ?? [];
    const value = describeValue(field, target[field.name]).join(', ') || ifEmpty;
    if (term && value) page.block('fact', { term, value });
  }
  for (const log of items) {
    page.block('log', {
      href: context.link(`-/logs/${log.id}`),
      id: log.id,
      arch: log.arch,
      badge: badge(outcomeOf(log)),
      version: log.version,
      duration: durationOf(log),
      started: relativeTime(context, log.start_time),
    });
  }
  if (items.length === 0) page.block('no-logs');
  context.show(name, page, { refresh: true });
}

/** The live page gets a cursor from before the request, so that it shows even a very short build. */
export function build(context: PageContext): void {
  const { services, form } = context;
  const target = context.target();
  const arch = services.activity.statusView.archToFollow(target, form.text('arch'));
  const { cursor } = services.activity.feed.open(target.id, arch, true);
  queueBuilds(services, target, arch, form.flag('force'));
  context.redirect(`-/targets/${target.id}/live`, { arch, cursor });
}

export function cancel(context: PageContext): void {
  const target = context.target();
  cancelBuilds(context.services, target, context.form.text('arch'));
  context.redirect(`-/targets/${target.id}`);
}

function statusTable(context: PageContext, statuses: TargetStatus[], withForce: boolean): Instance {
  const table = view('status-table');
  for (const status of statuses) {
    const { phase, outcome, log_id, worker } = status;
    const isIdle = phase === 'idle';
    const word = badge(isIdle ? outcome || 'not built' : phase);
    const review = outcome === 'held' && context.services.reviews.waiting(status.target_id).at(-1);
    const details = review ? `-/reviews/${review.id}` : log_id > 0 && `-/logs/${log_id}`;
    const href = isIdle ? details && context.link(details) : liveLink(context, status);
    const upcoming = status.paused ? 'paused' : relativeTime(context, status.next_run, 'future');
    table.block('row', {
      label: label(context, status),
      badge: href ? view('link', { href, text: word }) : word,
      when: isIdle ? (outcome ? relativeTime(context, status.ended) : '') : worker && `on ${worker}`,
      version: status.version,
      next: isIdle ? upcoming : 'now',
      plot: plot(context, status),
      buttons: buttons(context, status, withForce),
    });
  }
  return table;
}
