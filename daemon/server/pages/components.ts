import { AUR_NOTICE_KINDS } from '../../../shared/api/aur-notice.js';
import { type Diagnosis, mendingCommand } from '../../../shared/api/diagnosis.js';
import { outcomeOf, type TargetStatus } from '../../../shared/api/status.js';
import { formatAgo, formatAhead } from '../../../shared/api/status-text.js';
import type { LogRecord, RepoArch } from '../../../shared/api/types.js';
import type { Instance } from '../../../shared/template/instance.js';
import { formatDuration } from '../../../shared/util/text.js';
import type { Paging } from '../store/state.js';
import type { PageContext } from './context.js';
import { FORM_FIELDS } from './form-fields.js';
import { view } from './templates.js';

// The parts that several pages share.

const PAGE_SIZE = 100;
const PLOT = { bars: 16, step: 7, height: 24 };

const TONES: Record<string, string[]> = {
  good: ['published', 'passed', 'skipped', 'up', 'current'],
  busy: ['running', 'checking'],
  bad: ['failed', 'blocked', 'timed-out', 'out-of-memory', 'silent', 'broken'],
  warn: ['held', 'staged', 'withdrawn', ...AUR_NOTICE_KINDS],
};

const toneOf = (word: string): string =>
  Object.keys(TONES).find((tone) => TONES[tone]?.includes(word)) ?? 'calm';

export const badge = (word: string): Instance => view('badge', { tone: toneOf(word), word });

export const durationOf = (log: LogRecord): string =>
  formatDuration(Math.max(0, log.end_time - log.start_time) * 1000);

/** A time such as "3 min ago", or a dash for 0. */
export function relativeTime(
  context: PageContext,
  time: number,
  tense: 'past' | 'future' = 'past',
): Instance | string {
  const iso = new Date(time * 1000).toJSON();
  if (time === 0 || !iso) return '–';
  const now = context.services.activity.statusView.now();
  return view('time', { iso, words: (tense === 'past' ? formatAgo : formatAhead)(time, now) });
}

/** A target's name as a link, with its repo and architecture. */
export const label = (context: PageContext, { target_id, name, repo, arch }: TargetStatus): Instance =>
  view('label', { href: context.link(`-/targets/${target_id}`), name, place: `${repo}/${arch}` });

export const liveLink = (context: PageContext, { target_id, arch }: TargetStatus): string =>
  context.link(`-/targets/${target_id}/live`, { arch });

/** Build, or Cancel while there is something to cancel. Those who may do neither get no button. */
export function buttons(context: PageContext, status: TargetStatus, withForce = false): Instance | undefined {
  if (!context.session?.caller.has('publish')) return undefined;
  const { target_id, arch, phase } = status;
  const [verb, text] = phase === 'idle' ? ['build', 'Build'] : ['cancel', 'Cancel'];
  const action = context.link(`-/targets/${target_id}/${verb}`);
  const form = view('buttons', { action, token: context.formToken, arch, text });
  if (withForce && phase === 'idle') form.block('force');
  return form;
}

/** A form that is one button, and sends `fields`. */
export function button(
  context: PageContext,
  to: string,
  text: string,
  fields: Record<string, string> = {},
): Instance {
  const form = view('button', { action: context.link(to), text });
  for (const [name, value] of Object.entries({ token: context.formToken, ...fields }))
    form.block('field', { name, value });
  return form;
}

export const link = (href: string, text: string | Instance): Instance => view('link', { href, text });

/** Why a form was refused, for the top of that form. */
export const problem = (message: string | undefined): Instance | undefined =>
  message ? view('problem', { message }) : undefined;

export const packagePath = ({ repo, arch }: RepoArch, name: string): string =>
  `-/repos/${repo}/${arch}/${encodeURIComponent(name)}`;

/** Why a build failed, and what would help. */
export function diagnosisView(
  context: PageContext,
  diagnosis: Diagnosis,
  target: number,
  withLines = true,
): Instance {
  const { reason, lines, advice, setting } = diagnosis;
  const part = view('diagnosis', { reason });
  if (withLines && lines.length > 0) part.block('lines', { text: lines.join('\n') });
  if (!advice && !setting) return part;
  const help = part.block('help', { advice });
  const editable = FORM_FIELDS.find(({ name }) => name === setting);
  if (editable && context.may('admin'))
    help.block('setting', {
      href: context.link(`-/targets/${target}/settings#${setting}`),
      label: editable.label,
    });
  else if (setting) help.block('command', { text: mendingCommand(diagnosis, target) });
  return part;
}

/** Newest first. An empty `arch` stands for all. */
export function recentLogs(context: PageContext, target: number, arch: string, page: Paging): LogRecord[] {
  const filter = { target, arch, before: 0, after: 0, exitCodes: [], excludedExitCodes: [] };
  return context.services.logs.list(filter, page, 'desc');
}

/** A chart with a bar for each recent build. A bar's height shows the build's duration. */
export function plot(context: PageContext, { target_id, arch }: TargetStatus): Instance | undefined {
  const logs = recentLogs(context, target_id, arch, { limit: 2 * PLOT.bars, offset: 0 })
    .filter(({ outcome }) => outcome !== 'skipped' && outcome !== 'held')
    .slice(0, PLOT.bars)
    .reverse();
  if (logs.length === 0) return undefined;
  const longest = Math.max(1, ...logs.map((log) => log.end_time - log.start_time));
  const svg = view('plot', { width: PLOT.bars * PLOT.step, height: PLOT.height });
  for (const [index, log] of logs.entries()) {
    const height = Math.max(2, Math.round(((log.end_time - log.start_time) / longest) * PLOT.height));
    svg.block('bar', {
      href: context.link(`-/logs/${log.id}`),
      ...{ x: (PLOT.bars - logs.length + index) * PLOT.step, y: PLOT.height - height, height },
      tone: toneOf(outcomeOf(log)),
      title: `${outcomeOf(log)} after ${durationOf(log)}`,
    });
  }
  return svg;
}

/** One page of a list, as the query's `q` and `offset` say, and links to its neighbours. */
export function paged<T>(
  context: PageContext,
  list: (page: Paging, query: string) => T[],
): { items: T[]; q: string; pager: Instance | undefined } {
  const q = context.parameters.text('q').trim();
  const offset = Number(/^\d{1,9}$/.exec(context.parameters.text('offset'))?.[0] ?? 0);
  const items = list({ limit: PAGE_SIZE + 1, offset }, q);
  const to = (offset: number): string =>
    context.link(context.address.replace(/\?.*/, ''), { q, state: context.parameters.text('state'), offset });
  const pager = view('pager');
  if (offset > 0) pager.block('link', { text: 'Previous', href: to(Math.max(0, offset - PAGE_SIZE)) });
  if (items.length > PAGE_SIZE) pager.block('link', { text: 'Next', href: to(offset + PAGE_SIZE) });
  return {
    items: items.slice(0, PAGE_SIZE),
    q,
    pager: offset > 0 || items.length > PAGE_SIZE ? pager : undefined,
  };
}
