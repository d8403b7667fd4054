import PQueue from 'p-queue';
import type { BuildConfig } from '../../shared/config/keys/daemon.js';
import type { Logger } from '../../shared/logging/logger.js';
import { backOff, RateLimited, TransientError } from '../../shared/retry.js';
import { type Clock, sleep } from '../../shared/util/clock.js';
import { formatDuration } from '../../shared/util/text.js';
import { limitFor, type Rate, TokenBucket } from './host-rates.js';

/** So many errors in a row mean that the host is down, and not just one repository on it. */
const ERRORS_BEFORE_PAUSE = 8;
const FIRST_PAUSE_MS = 15_000;
const LONGEST_PAUSE_MS = 30 * 60_000;
/** A request sits out a 429 for this long. A longer wait would hold up its pass, or a build slot. */
const LONGEST_WAIT_MS = 120_000;
const PACING_LOG_INTERVAL_MS = 3_600_000;

export interface HostRequest {
  url: string;
  signal: AbortSignal;
  /** How many HTTP requests it makes. */
  cost: number;
  /** A check for changes, of which thousands may wait. A build's requests go before these. */
  isCheck?: boolean;
}

interface Host {
  name: string;
  rate: Rate;
  queue: PQueue;
  bucket: TokenBucket;
  errors: number;
  pauses: number;
  pausedUntil: number;
  pausedBy?: TransientError;
  pacingLoggedAt: number;
}

type LimiterConfig = Pick<BuildConfig, 'max_requests_per_host' | 'host_rates' | 'aur_url'>;

/** Limits the concurrency and rate of requests to each host, and pauses a host that is down or answers 429. */
export class HostLimiter {
  readonly #hosts = new Map<string, Host>();
  readonly #config: LimiterConfig;
  readonly #clock: Clock;
  readonly #log: Logger | undefined;

  constructor(config: LimiterConfig, clock: Clock, log?: Logger) {
    this.#config = config;
    this.#clock = clock;
    this.#log = log;
  }

  /**
   * Calls `send` when the host's rate allows, and again after a 429 with a short wait. During any other pause
   * it sends nothing, and throws a TransientError that says for how long.
   */
  request<T>(request: HostRequest, send: () => Promise<T>): Promise<T> {
    const host = this.#hostFor(request.url);
    const sendInTurn = async (): Promise<T> => {
      for (;;) {
        await this.#awaitTurn(host, request);
        try {
          const answer = await send();
          host.errors = host.pauses = 0;
          return answer;
        } catch (error) {
          if (error instanceof TransientError) this.#noteError(host, error);
          if (!(error instanceof RateLimited)) throw error;
        }
      }
    };
    return host.queue.add(sendInTurn, { priority: request.isCheck ? 0 : 1 });
  }

  #hostFor(url: string): Host {
    const { name, rate } = limitFor(url, this.#config);
    const host = this.#hosts.get(name) ?? {
      ...{ name, rate, errors: 0, pauses: 0, pausedUntil: 0, pacingLoggedAt: Number.NEGATIVE_INFINITY },
      queue: new PQueue({ concurrency: this.#config.max_requests_per_host }),
      bucket: new TokenBucket(rate),
    };
    this.#hosts.set(name, host);
    return host;
  }

  async #awaitTurn(host: Host, { signal, cost }: HostRequest): Promise<void> {
    const clock = this.#clock;
    signal.throwIfAborted();
    await this.#awaitPause(host, signal);
    const wait = host.bucket.take(cost, clock.elapsed());
    if (wait === 0) return;
    if (clock.elapsed() - host.pacingLoggedAt > PACING_LOG_INTERVAL_MS) {
      host.pacingLoggedAt = clock.elapsed();
      this.#log?.info(`Keeping to ${host.rate.perMinute} requests a minute for ${host.name} (host_rates)`);
    }
    await sleep(clock, wait, signal);
    await this.#awaitPause(host, signal);
  }

  async #awaitPause(host: Host, signal: AbortSignal): Promise<void> {
    for (;;) {
      const left = host.pausedUntil - this.#clock.elapsed();
      if (left <= 0) return;
      const notAsked = `${host.name} is not asked for another ${formatDuration(left)}`;
      if (!(host.pausedBy instanceof RateLimited))
        throw new TransientError(`${notAsked}. Its last error: ${host.pausedBy?.message}`, left);
      if (left > LONGEST_WAIT_MS) throw new RateLimited(`${notAsked}, since it answered 429.`, left);
      await sleep(this.#clock, left, signal);
    }
  }

  #noteError(host: Host, error: TransientError): void {
    const now = this.#clock.elapsed();
    const isLimited = error instanceof RateLimited;
    const isDown = !isLimited && ++host.errors >= ERRORS_BEFORE_PAUSE;
    if (!isDown && error.retryAfter === 0) return;
    // Concurrent requests that fail together lengthen the pause only once.
    const isNew = host.pausedUntil <= now;
    if (isNew) host.pauses++;
    const first = isLimited ? error.retryAfter : isDown ? FIRST_PAUSE_MS : 0;
    const pause = Math.max(error.retryAfter, backOff(host.pauses, first, LONGEST_PAUSE_MS));
    host.pausedUntil = Math.max(host.pausedUntil, now + pause);
    host.pausedBy = error;
    if (!isLimited) return;
    // The host's own count is at its limit, so no burst may follow the pause.
    host.bucket.empty(now);
    if (isNew)
      this.#log?.warn(
        `${host.name} answered 429, so it is not asked for ${formatDuration(pause)}. If that repeats, lower its rate in host_rates.`,
      );
  }
}
