import { pipeline } from 'node:stream/promises';
import type { TargetStatus } from '../../../shared/api/status.js';
import { describePhase } from '../../../shared/api/status-text.js';
import { formatSize } from '../../../shared/util/text.js';
import { demandTarget } from '../api/targets.js';
import { whenGone } from '../http/answers.js';
import { view } from './files.js';
import { logToHtml } from './log-html.js';
import { buttons } from './parts.js';
import type { Visit } from './visit.js';

/** An event goes out at least this often, so that no proxy takes the stream for dead. */
const LONGEST_SILENCE_MS = 20_000;

function statusFor(visit: Visit, id: string): TargetStatus {
  const { targets, activity } = visit.services;
  const target = demandTarget(targets, Number(id), 404);
  const arch = activity.board.archToFollow(target, visit.query.get('arch') ?? '');
  return activity.board.statusOf(target).find((status) => status.arch === arch) as TargetStatus;
}

/** The running build or the next one. Its script fills it from `liveEvents`. */
export function livePage(visit: Visit, id: string): Promise<void> {
  const status = statusFor(visit, id);
  const { target_id, name, arch } = status;
  const cursor =
    visit.query.get('cursor') ?? visit.services.activity.feed.open(target_id, arch, false).cursor;
  const page = view('live', {
    href: visit.link(`-/targets/${id}`),
    name,
    arch,
    doing: describePhase(status),
    build: buttons(visit, { ...status, phase: 'idle' }),
    cancel: buttons(visit, { ...status, phase: 'running' }),
    phase: status.phase,
    events: visit.link(`-/targets/${id}/events`, { arch, cursor }),
    logs: visit.link('-/logs/'),
  });
  return visit.show(`${name}, live`, page);
}

/** Server-sent events. Each one's id is the cursor, which a browser sends back when it reconnects. */
export async function liveEvents(visit: Visit, id: string): Promise<void> {
  const { response, services, sessions } = visit;
  const { headers, method } = response.req;
  const { feed } = services.activity;
  const { target_id, arch } = statusFor(visit, id);
  const gone = whenGone(response);
  const wait = Math.min(LONGEST_SILENCE_MS, services.config.client_timeout * 500);
  const cursor = String(headers['last-event-id'] ?? visit.query.get('cursor'));
  let piece = await feed.next(target_id, arch, cursor, 0, gone);

  async function* events(): AsyncGenerator<string> {
    let convert = logToHtml();
    yield 'retry: 1000\n\n';
    while (sessions.find(headers.cookie)) {
      const { phase, missed, restarted, log } = piece;
      if (restarted) convert = logToHtml();
      const gap = missed > 0 ? `\n:: ${formatSize(missed)} of output is left out here.\n` : '';
      const event = {
        html: gap + convert(piece.output),
        phase,
        doing: describePhase(piece),
        restarted,
        log: log?.id,
      };
      yield `id: ${piece.cursor}\ndata: ${JSON.stringify(event)}\n\n`;
      if (log || gone.aborted || feed.isClosed) return;
      piece = await feed.next(target_id, arch, piece.cursor, wait, gone);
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
