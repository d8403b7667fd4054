import type { TargetStatus } from '../../../shared/api/status.js';
import { targetsFor } from '../access/views.js';
import { EVERY_ROW } from '../store/state.js';
import { paged } from './components.js';
import type { PageContext } from './context.js';
import { statusTable } from './status-table.js';
import { view } from './templates.js';

/** `inReview` has the ids of the targets with a change that waits. */
type StateFilter = (status: TargetStatus, inReview: Set<number>) => boolean;

const STATES: Record<string, StateFilter> = {
  failing: ({ failures }) => failures > 0,
  building: ({ phase }) => phase === 'running',
  queued: ({ phase }) => phase !== 'running' && phase !== 'idle',
  held: ({ target_id }, inReview) => inReview.has(target_id),
  staged: ({ outcome }) => outcome === 'staged',
  paused: ({ paused }) => paused,
  'AUR notice': ({ aur_notice }) => aur_notice !== undefined,
  'not built': ({ outcome }) => outcome === '',
};

export function targetsPage(context: PageContext): void {
  const { services, parameters, reply } = context;
  const state = parameters.choice('state', Object.keys(STATES));
  const query = parameters.text('q').trim();
  const all = services.activity.statusView.statusOfAll(
    targetsFor(reply.request.caller, services, { query }, EVERY_ROW),
  );
  const waiting = services.reviews.list({ states: ['held', 'maturing'] }, EVERY_ROW);
  const inReview = new Set(waiting.map(({ target_id }) => target_id));
  const having = (wanted: string): TargetStatus[] =>
    all.filter((status) => STATES[wanted]?.(status, inReview) ?? true);

  const { items, q, pager } = paged(context, ({ offset, limit }) =>
    having(state).slice(offset, offset + limit),
  );
  const page = view('targets', { q, pager, state });
  for (const name of ['', ...Object.keys(STATES)]) {
    const count = having(name).length;
    if (name && count === 0 && name !== state) continue;
    const href = context.link('-/targets', { state: name, q });
    page.block('filter', { href, name: name || 'all', count, current: String(name === state) });
  }
  if (items.length > 0) page.add('table', statusTable(context, items, false));
  else if (q || state || all.length > 0) page.block('no-match');
  else page.block('no-targets', { root: context.root });
  context.show('Targets', page, { refresh: true });
}
