import { outcomeOf, type TargetStatus } from '../../../shared/api/status.js';
import { targetName } from '../../../shared/api/target-name.js';
import type { Instance } from '../../../shared/template/instance.js';
import { maskCredentials } from '../../../shared/util/text.js';
import { demandTarget } from '../api/targets.js';
import { view } from './files.js';
import { badge, buttons, durationOf, label, liveLink, moment, paged, plot, recentLogs } from './parts.js';
import type { Visit } from './visit.js';

export function targetsPage(visit: Visit): Promise<void> {
  const { targets, activity } = visit.services;
  const { items, q, pager } = paged(visit, (page, query) =>
    targets.list({ repo: '', arch: '', query }, page),
  );
  const statuses = items.flatMap((target) => activity.board.statusOf(target));
  const page = view('targets', { q, pager });
  if (statuses.length > 0) page.add('table', statusTable(visit, statuses, false));
  else page.block(q ? 'no-match' : 'no-targets');
  return visit.show('Targets', page, { refresh: true });
}

export function targetPage(visit: Visit, id: string): Promise<void> {
  const { targets, activity } = visit.services;
  const target = demandTarget(targets, Number(id), 404);
  const name = targetName(target);
  const { items, pager } = paged(visit, (page) => recentLogs(visit, target.id, '', page));
  const page = view('target', {
    name,
    id,
    pager,
    table: statusTable(visit, activity.board.statusOf(target), true),
  });
  const facts = {
    URL: maskCredentials(target.url),
    Branch: target.branch,
    Path: target.path,
    Schedule: target.schedule || "the daemon's global_schedule",
  };
  for (const [term, value] of Object.entries(facts)) if (value) page.block('fact', { term, value });
  for (const log of items) {
    page.block('log', {
      href: visit.link(`-/logs/${log.id}`),
      id: log.id,
      arch: log.arch,
      badge: badge(outcomeOf(log)),
      version: log.version,
      duration: durationOf(log),
      started: moment(visit, log.start_time),
    });
  }
  if (items.length === 0) page.block('no-logs');
  return visit.show(name, page, { refresh: true });
}

function statusTable(visit: Visit, statuses: TargetStatus[], withForce: boolean): Instance {
  const table = view('status-table');
  for (const status of statuses) {
    const { phase, outcome, log_id, worker } = status;
    const isIdle = phase === 'idle';
    const word = badge(isIdle ? outcome || 'not built' : phase);
    const href = isIdle ? log_id > 0 && visit.link(`-/logs/${log_id}`) : liveLink(visit, status);
    const upcoming = status.paused ? 'paused' : moment(visit, status.next_run, 'future');
    table.block('row', {
      label: label(visit, status),
      badge: href ? view('link', { href, text: word }) : word,
      when: isIdle ? (outcome ? moment(visit, status.ended) : '') : worker && `on ${worker}`,
      version: status.version,
      next: isIdle ? upcoming : 'now',
      plot: plot(visit, status),
      buttons: buttons(visit, status, withForce),
    });
  }
  return table;
}
