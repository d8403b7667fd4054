import { UserError } from './errors.js';
import { type Clock, sleep } from './util/clock.js';

/**
 * A failure of the network, the server or the engine, which may end with no change to the recipe.
 * Throwing one is how any layer says "worth a retry"; nothing else is retried.
 */
export class TransientError extends UserError {
  /** The least time to wait, in milliseconds, when the other side asked for one. */
  readonly retryAfter: number;

  constructor(message: string, retryAfter = 0) {
    super(message);
    this.retryAfter = retryAfter;
  }
}

/** A host answered 429. That is no fault of a target, so its run is put off, and does not fail. */
export class RateLimited extends TransientError {}

/** The wait in milliseconds after `failures` failures in a row: it doubles from `first` up to `longest`. */
export function backOff(failures: number, first: number, longest: number): number {
  return Math.min(longest, first * 2 ** (failures - 1));
}

/** Reads a Retry-After header, which is seconds or a date, as milliseconds of at most a day. */
export function parseRetryAfter(header: string | string[] | undefined, now: number): number {
  if (typeof header !== 'string') return 0;
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - now;
  return wait > 0 ? Math.min(wait, 24 * 3_600_000) : 0;
}

export interface RetryOptions {
  clock: Clock;
  signal: AbortSignal;
  /** How long to keep trying, in milliseconds. A service has no limit; a one-off command has. */
  retryFor: number;
  /** Called for each error that differs from the one before, so that an outage is logged once. */
  onError(error: TransientError): void;
}

/** Calls `attempt` until it ends in something other than a TransientError, or `retryFor` runs out. */
export async function retry<T>(attempt: () => Promise<T>, options: RetryOptions): Promise<T> {
  const { clock, signal, retryFor } = options;
  const start = clock.elapsed();
  let lastMessage = '';
  for (let failures = 1; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      signal.throwIfAborted();
      if (!(error instanceof TransientError)) throw error;
      const wait = Math.max(error.retryAfter, backOff(failures, 500, 30_000));
      if (clock.elapsed() - start + wait > retryFor) throw error;
      if (error.message !== lastMessage) options.onError(error);
      lastMessage = error.message;
      await sleep(clock, wait, signal);
    }
  }
}
