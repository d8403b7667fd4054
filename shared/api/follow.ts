import { retry } from '../retry.js';
import { type Clock, systemClock } from '../util/clock.js';
import { formatSize } from '../util/text.js';
import type { ApiClient, Query } from './client.js';
import type { OutputAnswer } from './status.js';
import { describePhase } from './status-text.js';
import type { LogRecord } from './types.js';

/** Under the 60 s of silence after which nginx, and our own client, give up. */
const WAIT_SECONDS = 30;
/** How long to retry while the server is down. */
const RETRY_FOR_MS = 10 * 60_000;
/** A daemon may say that a build is over before its log has arrived. */
const LOG_GRACE_MS = 15_000;
/** A daemon accepts a request a moment before it reports the run. */
const START_GRACE_MS = 1500;

interface Follower {
  onOutput(chunk: Buffer): void;
  onNote(text: string): void;
  signal: AbortSignal;
}

/** A position in the output of a target's builds. */
export interface OutputPosition {
  target: number;
  arch: string;
  cursor: string;
  /** A build is known to be on its way. */
  expected: boolean;
}

const pathFor = (target: number): string => `/api/v1/targets/${target}/output`;

/**
 * Finds the start of the build that runs now or, with `next`, of the one that is about to be asked for.
 * With no `arch`, the server picks the one that is furthest along.
 */
export async function outputPosition(
  client: ApiClient,
  target: number,
  query: { arch?: string; next?: boolean },
): Promise<OutputPosition> {
  await client.requireOurServer('Following a build');
  const { arch, cursor, phase } = await client.call<OutputAnswer>('GET', pathFor(target), query);
  return { target, arch, cursor, expected: query.next === true || phase !== 'idle' };
}

/** Passes on a build's output, each byte once, across lost connections. Undefined if no log comes of it. */
export async function followBuild(
  client: ApiClient,
  position: OutputPosition,
  { onOutput, onNote, signal }: Follower,
  clock: Clock = systemClock,
): Promise<LogRecord | undefined> {
  const ask = (query: Query): Promise<OutputAnswer> =>
    retry(() => client.call<OutputAnswer>('GET', pathFor(position.target), query, { signal }), {
      clock,
      signal,
      retryFor: RETRY_FOR_MS,
      onError: (error) => onNote(`Trying again. ${error.message}`),
    });
  let { cursor, expected } = position;
  let idleSince: number | undefined;
  let told = '';
  for (let wait = 0; ; wait = idleSince === undefined ? WAIT_SECONDS : 1) {
    const answer = await ask({ arch: position.arch, cursor, wait });
    const { phase, output, log } = answer;
    cursor = answer.cursor;

    const doing = describePhase(answer);
    if (phase !== 'idle' && doing !== told && !log) {
      onNote(`Target ${position.target} (${position.arch}) is ${doing}`);
      told = doing;
    }
    if (answer.restarted) onNote('The build started again');
    if (answer.missed > 0)
      onNote(`${formatSize(answer.missed)} of output is left out here. The finished log has it.`);
    if (output !== '') onOutput(Buffer.from(output, 'base64'));
    if (log) return log;

    if (phase !== 'idle' || output !== '') {
      expected = true;
      idleSince = undefined;
      continue;
    }
    idleSince ??= clock.elapsed();
    if (clock.elapsed() - idleSince >= (expected ? LOG_GRACE_MS : START_GRACE_MS)) return undefined;
  }
}
