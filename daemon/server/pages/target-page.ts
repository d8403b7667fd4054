import { aurNoticeLine } from '../../../shared/api/aur-notice.js';
import {
  describeOrigin,
  describeTriggers,
  type Explanation,
  type RelatedTarget,
} from '../../../shared/api/explanation.js';
import { outcomeOf } from '../../../shared/api/status.js';
import { describeValue } from '../../../shared/api/target-field.js';
import { TARGET_FIELDS } from '../../../shared/api/target-fields.js';
import { targetName } from '../../../shared/api/target-name.js';
import type { Target } from '../../../shared/api/types.js';
import type { Instance } from '../../../shared/template/instance.js';
import { explain } from '../activity/explain.js';
import {
  badge,
  button,
  diagnosisView,
  durationOf,
  link,
  packagePath,
  paged,
  recentLogs,
  relativeTime,
} from './components.js';
import type { PageContext } from './context.js';
import { statusTable } from './status-table.js';
import { view } from './templates.js';

export function targetPage(context: PageContext): void {
  const target = context.target();
  const { id, paused } = target;
  const name = targetName(target);
  const explanations = explain(target, context.reply.request.caller, context.services);
  const statuses = explanations.map(({ status }) => status);
  const { items, pager } = paged(context, (page) => recentLogs(context, id, '', page));
  const page = view('target', { name, id, pager, table: statusTable(context, statuses, true) });
  if (context.may('admin')) {
    page.block('actions', {
      href: context.link(`-/targets/${id}`),
      pause: button(context, `-/targets/${id}/${paused ? 'resume' : 'pause'}`, paused ? 'Resume' : 'Pause'),
    });
  }
  for (const field of TARGET_FIELDS) {
    const [term, ifEmpty = ''] = field.shown ?? [];
    const value = describeValue(field, target[field.name]).join(', ') || ifEmpty;
    if (term && value) page.block('fact', { term, value });
  }
  for (const explanation of explanations) {
    const { arch, diagnosis, log_id } = explanation.status;
    const block = page.block('explanation', { arch: explanations.length > 1 ? arch : '' });
    if (diagnosis)
      block.block('failure', {
        diagnosis: diagnosisView(context, diagnosis, id),
        href: context.link(`-/logs/${log_id}`),
      });
    for (const [term, entries] of partsOf(context, target, explanation)) {
      const part = entries.length > 0 ? block.block('part', { term }) : undefined;
      for (const entry of entries) part?.block(typeof entry === 'string' ? 'line' : 'name', { entry });
    }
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

function partsOf(
  context: PageContext,
  target: Target,
  explanation: Explanation,
): [string, (string | Instance)[]][] {
  const { repository, reviews } = context.services;
  const { status, waits_for, depends_on, needed_by } = explanation;
  const links = (related: RelatedTarget[]): Instance[] =>
    related.map(({ target_id, name }) => link(context.link(`-/targets/${target_id}`), name));
  const packages = repository.queries
    .namesOwnedBy(target)
    .filter((name) => repository.files.current(status, name))
    .map((name) => link(context.link(packagePath(status, name)), name));
  const toReview = reviews
    .waiting(target.id)
    .map(({ id }) => link(context.link(`-/reviews/${id}`), `Review ${id}`));
  const toStaging = status.outcome === 'staged' ? [link(context.link('-/staging'), 'Staging')] : [];
  return [
    ['Waits for', [...waits_for, ...toReview, ...toStaging]],
    ['On the AUR', status.aur_notice ? [`It ${aurNoticeLine(status.aur_notice, target.id)}`] : []],
    ['Packages', packages],
    ['Built from', describeOrigin(explanation)],
    ['Needs', links(depends_on)],
    ['Needed by', links(needed_by)],
    ['Builds next', describeTriggers(explanation)],
  ];
}
