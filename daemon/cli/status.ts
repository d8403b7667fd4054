import type { Command } from 'commander';
import { aurNoticeLine } from '../../shared/api/aur-notice.js';
import { describeDiagnosis } from '../../shared/api/diagnosis.js';
import { describeReview } from '../../shared/api/review-text.js';
import { describeBuild, describeHold } from '../../shared/api/staging.js';
import { aurNoticesIn, type FarmStatus, summarize, type TargetStatus } from '../../shared/api/status.js';
import {
  describeCapacity,
  describeRunTime,
  describeWait,
  formatAgo,
  formatAhead,
  formatSpan,
} from '../../shared/api/status-text.js';
import { formatLocalTime } from '../../shared/util/local-time.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { atLeast, globalOptions } from './options.js';
import { alignColumns, print, printJson, printStyled, printTable, type Row } from './output.js';

export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .description('show the daemons, what is building, what is failing and what is next')
    .option('-l, --limit <n>', 'the most rows in each part; --raw and --json have all', atLeast(1), 10)
    .addHelpText('after', examples('status', 'status --json'))
    .action(async ({ limit }: { limit: number }, command: Command) => {
      const client = await connect(command);
      await client.requireOurServer('vieter status');
      const status = await client.call<FarmStatus>('GET', '/api/v1/status');
      const { json, raw } = globalOptions(command);
      if (json)
        printJson({
          now: status.now,
          daemons: status.daemons,
          ...summarize(status),
          staging: status.staging,
          reviews: status.reviews,
          aur: aurNoticesIn(status),
        });
      else if (raw) printTable([], rawRows(status), true);
      else printStatus(status, limit);
    });
}

const identify = ({ target_id, name, arch }: TargetStatus): Row => [target_id, name, arch];

function rawRows(status: FarmStatus): Row[] {
  const { running, queued, failing, next } = summarize(status);
  return [
    ...status.daemons.map(({ name, role, state, last_seen }) => ['daemon', name, role, state, last_seen]),
    ...running.map((target) => ['running', ...identify(target), target.worker, target.since]),
    ...queued.map((target) => ['queued', ...identify(target), target.phase, target.since]),
    ...failing.map((target) => ['failing', ...identify(target), target.outcome, target.log_id]),
    ...aurNoticesIn(status).map((target) => ['aur', ...identify(target), target.aur_notice.kind]),
    ...next.map((target) => ['next', ...identify(target), target.next_run]),
    ...(status.reviews ?? []).map(({ state, target_id, name, id, seen_at }) => [
      state,
      target_id,
      name,
      id,
      seen_at,
    ]),
    ...(status.staging?.sets ?? []).flatMap(({ builds, arch, since }) =>
      builds.map(({ target_id, name }) => ['staged', target_id, name, arch, since]),
    ),
    ...(status.staging?.broken ?? []).map(({ repo, name, arch, since }) => [
      'broken',
      repo,
      name,
      arch,
      since,
    ]),
  ];
}

function printStatus(status: FarmStatus, limit: number): void {
  const { now, daemons, targets } = status;
  const { running, queued, failing, next } = summarize(status);
  const part = (
    title: string,
    rows: Row[],
    style: 'heading' | 'bad' = 'heading',
    notes: string[][] = [],
  ): void => {
    if (rows.length === 0) printStyled('heading', `${title}: none`);
    else printStyled(style, `${title}:`);
    for (const [index, line] of alignColumns(rows.slice(0, limit)).entries())
      print([`  ${line}`, ...(notes[index] ?? [])].join('\n      '));
    if (rows.length > limit) print(`  and ${rows.length - limit} more`);
  };

  part(
    'Daemons',
    daemons.map((daemon) => [
      daemon.name,
      daemon.role,
      daemon.state,
      describeCapacity(daemon),
      `seen ${formatAgo(daemon.last_seen, now)}`,
    ]),
  );
  if (!daemons.some(({ role, state }) => role === 'cron' && state === 'up'))
    printStyled('bad', '  No daemon is up, so nothing gets built. Start `vieter cron`.');
  const withDetails = (group: TargetStatus[], details: (target: TargetStatus) => Row): Row[] =>
    group.map((target) => [...identify(target), ...details(target)]);
  const runningRows = withDetails(running, (target) => [`on ${target.worker}`, describeRunTime(target, now)]);
  const queuedRows = withDetails(queued, (target) => [describeWait(target, daemons)]);
  const failingRows = withDetails(failing, ({ outcome, ended, failures, log_id }) => [
    `${outcome} ${formatAgo(ended, now)}`,
    failures > 1 ? `${failures} in a row` : 'once',
    log_id > 0 ? `vieter logs content ${log_id}` : 'its log is gone',
  ]);
  const nextRows = withDetails(next, ({ next_run }) => [
    formatLocalTime(next_run * 1000),
    formatAhead(next_run, now),
  ]);
  part('Running', runningRows);
  part('Queued', queuedRows);
  const reasons = failing.map(({ diagnosis, target_id }) =>
    diagnosis ? describeDiagnosis(diagnosis, target_id) : [],
  );
  part('Failing', failingRows, 'bad', reasons);
  for (const [state, title] of Object.entries({ held: 'Held for review', maturing: 'Held by min_age' })) {
    const rows = (status.reviews ?? [])
      .filter((review) => review.state === state)
      .map((one) => [one.target_id, one.name, `vieter review show ${one.id}`, describeReview(one, now)]);
    if (rows.length > 0) part(title, rows);
  }
  const { sets = [], broken = [] } = status.staging ?? {};
  const stagedRows = sets.map((set) => [
    set.builds.map(describeBuild).join(', '),
    set.arch,
    `for ${formatSpan(now - set.since)}`,
    `${describeHold(set)}, since ${set.findings[0]}`,
  ]);
  const brokenRows = broken.map(({ repo, arch, since, reason }) => [
    `${repo}/${arch}`,
    `for ${formatSpan(now - since)}`,
    reason,
  ]);
  if (sets.length > 0) part('Staged (see `vieter staging list`)', stagedRows);
  if (broken.length > 0) part('Broken', brokenRows, 'bad');
  const aurRows = aurNoticesIn(status).map(({ target_id, name, aur_notice }) => [
    target_id,
    name,
    aurNoticeLine(aur_notice, target_id),
  ]);
  if (aurRows.length > 0) part('AUR', aurRows);
  part('Next', nextRows);
  const paused = targets.filter((target) => target.paused);
  if (paused.length > 0) part('Paused', paused.map(identify));
}
