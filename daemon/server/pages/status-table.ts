import type { TargetStatus } from '../../../shared/api/status.js';
import { describeRunTime } from '../../../shared/api/status-text.js';
import type { Instance } from '../../../shared/template/instance.js';
import { badge, buttons, label, link, liveLink, plot, relativeTime } from './components.js';
import type { PageContext } from './context.js';
import { view } from './templates.js';

export function statusTable(context: PageContext, statuses: TargetStatus[], isOwnPage: boolean): Instance {
  const now = context.services.activity.statusView.now();
  const table = view('status-table');
  for (const status of statuses) {
    const { phase, outcome, log_id, worker } = status;
    const isIdle = phase === 'idle';
    const word = badge(isIdle ? outcome || 'not built' : phase);
    const review = outcome === 'held' && context.services.reviews.waiting(status.target_id).at(-1);
    const since = review ? review.seen_at : status.ended;
    const details = review ? `-/reviews/${review.id}` : log_id > 0 && `-/logs/${log_id}`;
    const href = isIdle ? details && context.link(details) : liveLink(context, status);
    const upcoming = status.paused ? 'paused' : relativeTime(context, status.next_run, 'future');
    const row = table.block('row', {
      label: label(context, status),
      badge: href ? link(href, word) : word,
      when: isIdle
        ? outcome && relativeTime(context, since)
        : worker && `on ${worker} ${describeRunTime(status, now)}`,
      version: status.version,
      next: isIdle ? upcoming : 'now',
      plot: plot(context, status),
      buttons: buttons(context, status, isOwnPage),
    });
    // The target's own page shows the whole diagnosis.
    if (status.diagnosis && !isOwnPage) row.block('reason', { text: status.diagnosis.reason });
  }
  return table;
}
