import { pipeline } from 'node:stream/promises';
import type { TargetStatus } from '../../../shared/api/status.js';
import { describePhase } from '../../../shared/api/status-text.js';
import { formatSize } from '../../../shared/util/text.js';
import { demandTarget } from '../api/targets.js';
import { whenGone } from '../http/answers.js';
import { buttons } from './components.js';
import type { PageContext } from './context.js';
import { logToHtml } from './log-html.js';
import { view } from './templates.js';

/** An event goes out at least this often, so that no proxy takes the stream for dead. */
const LONGEST_SILENCE_MS = 20_000;

function statusFor(context: PageContext, id: string): TargetStatus {
  const { targets, activity } = context.services;
  const target = demandTarget(targets, Number(id), 404);
  const arch = activity.statusView.archToFollow(target, context.query.get('arch') ?? '');
  return activity.statusView.statusOf(target).find((status) => status.arch === arch) as TargetStatus;
}

/** The running build or the next one. Its script fills it from `liveEvents`. */
export function livePage(context: PageContext, id: string): Promise<void> {
  const status = statusFor(context, id);
  const { target_id, name, arch } = status;
  const cursor =
    context.query.get('cursor') ?? context.services.activity.feed.open(target_id, arch, false).cursor;
  const page = view('live', {
    href: context.link(`-/targets/${id}`),
    name,
    arch,
    doing: describePhase(status),
    build: buttons(context, { ...status, phase: 'idle' }),
    cancel: buttons(context, { ...status, phase: 'running' }),
    phase: status.phase,
    events: context.link(`-/targets/${id}/events`, { arch, cursor }),
    logs: context.link('-/logs/'),
  });
  return context.show(`${name}, live`, page);
}

/** Server-sent events. Each one's id is the cursor, which a browser sends back when it reconnects. */
export async function liveEvents(context: PageContext, id: string): Promise<void> {
  const { response, services, sessions } = context;
  const { headers, method } = response.req;
  const { feed } = services.activity;
  const { target_id, arch } = statusFor(context, id);
  const gone = whenGone(response);
  const wait = Math.min(LONGEST_SILENCE_MS, services.config.client_timeout * 500);
  const cursor = String(headers['last-event-id'] ?? context.query.get('cursor'));
  let chunk = await feed.next(target_id, arch, cursor, 0, gone);

  async function* events(): AsyncGenerator<string> {
    let convert = logToHtml();
    yield 'retry: 1000\n\n';
    while (sessions.find(headers.cookie)) {
      const { phase, missed, restarted, log } = chunk;
      if (restarted) convert = logToHtml();
      const gap = missed > 0 ? `\n:: ${formatSize(missed)} of output is left out here.\n` : '';
      const event = {
        html: gap + convert(chunk.output),
        phase,
        doing: describePhase(chunk),
        restarted,
        log: log?.id,
      };
      yield `id: ${chunk.cursor}\ndata: ${JSON.stringify(event)}\n\n`;
      if (log || gone.aborted || feed.isClosed) return;
      chunk = await feed.next(target_id, arch, chunk.cursor, wait, gone);
    }
  }
  // nginx holds an answer back unless it is told not to.
  response.writeHead(200, {
    'content-type': 'text/event-stream',
    'x-accel-buffering': 'no',
    connection: 'close',
  });
  if (method === 'HEAD') response.end();
  else await pipeline(events, response);
}
