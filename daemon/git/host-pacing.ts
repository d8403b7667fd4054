import PQueue from 'p-queue';
import { backOff, TransientError } from '../../shared/retry.js';
import type { Clock } from '../../shared/util/clock.js';
import { formatDuration } from '../../shared/util/text.js';

/** So many errors in a row mean that the host is down, and not just one repository on it. */
const ERRORS_BEFORE_PAUSE = 8;
const FIRST_PAUSE_MS = 15_000;
const LONGEST_PAUSE_MS = 30 * 60_000;

interface Host {
  queue: PQueue;
  errors: number;
  pauses: number;
  pausedUntil: number;
  lastError: string;
}

function hostOf(url: string): string {
  return (/^(?:\w+:\/\/(?:[^/]*@)?([^/]+)|(?:[^@]*@)?([^:]+))/.exec(url) ?? [])
    .slice(1)
    .join('')
    .toLowerCase();
}

/** Limits concurrent requests to each host, and pauses a host that is down or sent Retry-After. */
export class HostLimiter {
  readonly #hosts = new Map<string, Host>();
  readonly #limit: number;
  readonly #clock: Clock;

  constructor(limit: number, clock: Clock) {
    this.#limit = limit;
    this.#clock = clock;
  }

  /** While the host is paused, this throws a TransientError that says for how long, and sends nothing. */
  request<T>(url: string, signal: AbortSignal, send: () => Promise<T>): Promise<T> {
    const name = hostOf(url);
    const host = this.#hosts.get(name) ?? {
      queue: new PQueue({ concurrency: this.#limit }),
      errors: 0,
      pauses: 0,
      pausedUntil: 0,
      lastError: '',
    };
    this.#hosts.set(name, host);
    return host.queue.add(async () => {
      signal.throwIfAborted();
      const left = host.pausedUntil - this.#clock.elapsed();
      if (left > 0) {
        throw new TransientError(
          `${name} is not asked for another ${formatDuration(left)}. Its last error: ${host.lastError}`,
          left,
        );
      }
      try {
        const answer = await send();
        host.errors = host.pauses = 0;
        return answer;
      } catch (error) {
        if (error instanceof TransientError) this.#noteError(host, error);
        throw error;
      }
    });
  }

  #noteError(host: Host, error: TransientError): void {
    const now = this.#clock.elapsed();
    const down = ++host.errors >= ERRORS_BEFORE_PAUSE;
    if (!down && error.retryAfter === 0) return;
    // Concurrent requests that fail together lengthen the pause only once.
    if (host.pausedUntil <= now) host.pauses++;
    const pause = down ? backOff(host.pauses, FIRST_PAUSE_MS, LONGEST_PAUSE_MS) : 0;
    host.pausedUntil = Math.max(host.pausedUntil, now + Math.max(pause, error.retryAfter));
    host.lastError = error.message;
  }
}
