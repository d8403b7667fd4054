import { Readable } from 'node:stream';
import type { TargetStatus } from '../../../shared/api/status.js';
import { describePhase, describeRunTime } from '../../../shared/api/status-text.js';
import { formatSize } from '../../../shared/util/text.js';
import { whenGone } from '../http/answers.js';
import { buttons } from './components.js';
import type { PageContext } from './context.js';
import { logToHtml } from './log-html.js';
import { view } from './templates.js';

/** An event is sent at least this often, so that proxies don't close the stream as idle. */
const LONGEST_SILENCE_MS = 20_000;

function followedStatus(context: PageContext): TargetStatus {
  const { activity } = context.services;
  const target = context.target();
  const arch = activity.statusView.archToFollow(target, context.parameters.text('arch'));
  return activity.statusView.statusOf(target).find((status) => status.arch === arch) as TargetStatus;
}

function describeDoing({ services }: PageContext, target: number, arch: string): string {
  const { statusView } = services.activity;
  const activity = statusView.activity(target, arch);
  const time = activity.phase === 'running' ? ` ${describeRunTime(activity, statusView.now())}` : '';
  return describePhase(activity) + time;
}

/** Shows the running build, or the next one. The page's script gets the output from `liveEvents`. */
export function livePage(context: PageContext): void {
  const status = followedStatus(context);
  const { target_id, name, arch } = status;
  const cursor =
    context.parameters.given('cursor') ?? context.services.activity.feed.open(target_id, arch, false).cursor;
  const page = view('live', {
    href: context.link(`-/targets/${target_id}`),
    name,
    arch,
    doing: describeDoing(context, status.target_id, arch),
    build: buttons(context, { ...status, phase: 'idle' }),
    cancel: buttons(context, { ...status, phase: 'running' }),
    phase: status.phase,
    events: context.link(`-/targets/${target_id}/events`, { arch, cursor }),
    logs: context.link('-/logs/'),
  });
  context.show(`${name}, live`, page);
}

/** Server-sent events. Each one's id is the cursor, which a browser sends back when it reconnects. */
export async function liveEvents(context: PageContext): Promise<void> {
  const { reply, services, sessions } = context;
  const { feed } = services.activity;
  const { target_id, arch } = followedStatus(context);
  const gone = whenGone(reply.raw);
  const wait = Math.min(LONGEST_SILENCE_MS, services.config.client_timeout * 500);
  const cursor = String(reply.request.headers['last-event-id'] ?? context.parameters.text('cursor'));
  let chunk = await feed.next(target_id, arch, cursor, 0, gone);

  async function* events(): AsyncGenerator<string> {
    let convert = logToHtml();
    yield 'retry: 1000\n\n';
    while (sessions.find(reply.request)) {
      const { phase, missed, restarted, log } = chunk;
      if (restarted) convert = logToHtml();
      const gap = missed > 0 ? `\n:: ${formatSize(missed)} of output is left out here.\n` : '';
      const html = gap + convert(chunk.output);
      const failed = log && services.logs.diagnosisOf(log.id) !== undefined;
      const doing = describeDoing(context, target_id, arch);
      const event = { html, phase, doing, restarted, log: log?.id, failed };
      yield `id: ${chunk.cursor}\ndata: ${JSON.stringify(event)}\n\n`;
      if (log || gone.aborted || feed.isClosed) return;
      chunk = await feed.next(target_id, arch, chunk.cursor, wait, gone);
    }
  }
  // Without x-accel-buffering, nginx would buffer the events.
  reply.headers({ 'content-type': 'text/event-stream', 'x-accel-buffering': 'no', connection: 'close' });
  context.stream(Readable.from(events(), { objectMode: false }));
}
