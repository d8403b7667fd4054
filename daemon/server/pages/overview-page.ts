import { describeAurNotice } from '../../../shared/api/aur-notice.js';
import { describeBuild, describeHold, isStuck } from '../../../shared/api/staging.js';
import { aurNoticesIn, summarize, type TargetStatus } from '../../../shared/api/status.js';
import { describeCapacity, describeRunTime, describeWait } from '../../../shared/api/status-text.js';
import type { Fields, Instance } from '../../../shared/template/instance.js';
import { plural } from '../../../shared/util/text.js';
import type { Caller } from '../access/caller.js';
import { statusFor } from '../access/views.js';
import { badge, buttons, label, link, liveLink, relativeTime } from './components.js';
import type { PageContext } from './context.js';
import { needsYou } from './needs-you.js';
import { view } from './templates.js';

const MOST_ROWS = { busy: 25, quiet: 5 };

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
  farm.fill({ needs: needsYou(context, status) });
  if (status.targets.length === 0) {
    const begin = farm.block('begin');
    if (context.may('admin')) begin.block('admin', { root: context.root });
    else begin.block('other');
  } else {
    const counts = farm.block('counts');
    for (const [word, count, tone] of [
      ['targets', new Set(status.targets.map(({ target_id }) => target_id)).size, 'plain'],
      ['building', running.length, 'busy'],
      ['queued', queued.length, 'plain'],
      ['failing', failing.length, 'bad'],
    ] as const) {
      const href = context.link('-/targets', { state: word === 'targets' ? '' : word });
      counts.block('count', { href, word, count, tone: count > 0 ? tone : 'plain' });
    }
  }

  const section = <T>(
    title: string,
    all: T[],
    most: number,
    rest: string,
    fields: (one: T) => Fields,
  ): void => {
    if (all.length === 0) return;
    const block = farm.block('section', { title });
    for (const one of all.slice(0, most)) block.block('row', fields(one));
    if (all.length > most) block.block('more', { count: all.length - most, href: rest });
  };
  const inState = (state: string): string => context.link('-/targets', { state });
  const ofTarget = (target: TargetStatus): Fields => ({
    label: label(context, target),
    buttons: buttons(context, target),
  });

  section('Building', [...running, ...queued], MOST_ROWS.busy, inState('queued'), (target) => ({
    ...ofTarget(target),
    badge: badge(target.phase),
    detail:
      target.phase === 'running'
        ? `on ${target.worker} ${describeRunTime(target, now)}`
        : describeWait(target, daemons),
    link: link(liveLink(context, target), 'Live log'),
  }));
  // Stuck sets, and the other notices from the AUR, are in the list of what needs a person.
  const staging = context.link('-/staging');
  section(
    'Staged',
    status.staging?.sets.filter((set) => !isStuck(set)) ?? [],
    MOST_ROWS.busy,
    staging,
    (set) => ({
      label: view('label', {
        href: staging,
        name: set.builds.map(describeBuild).join(', '),
        place: set.arch,
      }),
      badge: badge('staged'),
      detail: describeHold(set),
    }),
  );
  section('Next', next, MOST_ROWS.quiet, inState(''), (target) => ({
    ...ofTarget(target),
    badge: badge('scheduled'),
    detail: relativeTime(context, target.next_run, 'future'),
  }));
  const orphans = aurNoticesIn(status).filter(({ aur_notice }) => aur_notice.kind === 'orphaned');
  section('AUR', orphans, MOST_ROWS.quiet, inState('AUR notice'), (target) => ({
    label: label(context, target),
    badge: badge('orphaned'),
    detail: describeAurNotice(target.aur_notice, target.target_id).advice,
  }));

  const list = daemons.length > 0 ? farm.block('daemons') : undefined;
  for (const daemon of daemons) {
    const { name, role, state, last_seen } = daemon;
    const seen = relativeTime(context, last_seen);
    list?.block('daemon', { name, role, badge: badge(state), capacity: describeCapacity(daemon), seen });
  }
}
