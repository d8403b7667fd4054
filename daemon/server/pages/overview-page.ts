import { aurNoticeLine } from '../../../shared/api/aur-notice.js';
import { aurNoticesIn, summarize, type TargetStatus } from '../../../shared/api/status.js';
import { describeCapacity, describeWait, formatAgo, formatSpan } from '../../../shared/api/status-text.js';
import type { Fields, Instance } from '../../../shared/template/instance.js';
import { plural } from '../../../shared/util/text.js';
import type { Caller } from '../access/caller.js';
import { statusFor } from '../access/views.js';
import { badge, buttons, diagnosisView, label, liveLink, relativeTime } from './components.js';
import type { PageContext } from './context.js';
import { view } from './templates.js';

const MOST_ROWS = { busy: 25, next: 5 };

/** The list of repositories is public. Builds and daemons are shown only after a sign-in. */
export function overviewPage(context: PageContext): void {
  const page = view('overview');
  if (context.session) addFarm(context, context.session.caller, page.block('farm'));
  else page.block('welcome', { root: context.root });

  const repos = context.services.repository.queries.repos();
  for (const { name: repo, archs } of repos) {
    for (const { name: arch, packages, modified } of archs) {
      const href = context.link(`-/repos/${repo}/${arch}`);
      const changed = relativeTime(context, modified);
      page.block('repo', { href, repo, arch, packages: plural(packages, 'package'), changed });
    }
  }
  if (repos.length === 0) page.block('no-repos');
  context.show('Overview', page, { refresh: context.session !== undefined });
}

function addFarm(context: PageContext, caller: Caller, farm: Instance): void {
  const status = statusFor(caller, context.services);
  const { now, daemons } = status;
  const { running, queued, failing, next } = summarize(status);
  if (!daemons.some(({ role, state }) => role === 'cron' && state === 'up')) farm.block('no-daemon');
  for (const [word, count, tone] of [
    ['targets', new Set(status.targets.map(({ target_id }) => target_id)).size, 'plain'],
    ['building', running.length, 'busy'],
    ['queued', queued.length, 'plain'],
    ['failing', failing.length, 'bad'],
  ] as const) {
    farm.block('count', { word, count, tone: count > 0 ? tone : 'plain' });
  }

  const section = <T extends TargetStatus>(
    title: string,
    all: T[],
    most: number,
    fields: (target: T) => Fields,
  ): void => {
    if (all.length === 0) return;
    const block = farm.block('section', { title });
    for (const target of all.slice(0, most))
      block.block('row', {
        label: label(context, target),
        buttons: buttons(context, target),
        ...fields(target),
      });
    if (all.length > most) block.block('more', { count: all.length - most, root: context.root });
  };
  const link = (href: string, text: string): Instance => view('link', { href, text });

  section('Building', [...running, ...queued], MOST_ROWS.busy, (target) => ({
    badge: badge(target.phase),
    detail:
      target.phase === 'running'
        ? `on ${target.worker} for ${formatSpan(now - target.since)}`
        : describeWait(target, daemons),
    link: link(liveLink(context, target), 'Live log'),
  }));
  section('Failing', failing, MOST_ROWS.busy, (target) => ({
    badge: badge(target.outcome),
    detail: `${formatAgo(target.ended, now)}${target.failures > 1 ? `, ${target.failures} in a row` : ''}`,
    diagnosis: target.diagnosis && diagnosisView(context, target.diagnosis, target.target_id),
    link: target.log_id > 0 ? link(context.link(`-/logs/${target.log_id}`), 'Last log') : undefined,
  }));
  section('AUR', aurNoticesIn(status), MOST_ROWS.busy, ({ aur_notice, target_id }) => ({
    badge: badge(aur_notice.kind),
    detail: aurNoticeLine(aur_notice, target_id),
  }));
  section('Next', next, MOST_ROWS.next, (target) => ({
    badge: badge('scheduled'),
    detail: relativeTime(context, target.next_run, 'future'),
  }));

  const list = daemons.length > 0 ? farm.block('daemons') : undefined;
  for (const daemon of daemons) {
    const { name, role, state, last_seen } = daemon;
    const seen = relativeTime(context, last_seen);
    list?.block('daemon', { name, role, badge: badge(state), capacity: describeCapacity(daemon), seen });
  }
}
