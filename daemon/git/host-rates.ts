import type { BuildConfig } from '../../shared/config/keys/daemon.js';

/** How many HTTP requests a host takes. After a quiet time, `burst` of them may go at once. */
export interface Rate {
  perMinute: number;
  burst: number;
}

/**
 * The AUR limits each of its interfaces by itself, for each address. Git gets 30 a minute after a burst of 900,
 * cgit 1 a second after 5, and the RPC 4,000 a day. The bursts here leave room for others at the same address.
 */
const AUR_RATES: Record<string, Rate> = {
  '': { perMinute: 30, burst: 800 },
  '/cgit': { perMinute: 60, burst: 4 },
  '/rpc': { perMinute: 2, burst: 900 },
};
/** For hosts that publish no limit. */
const DEFAULT_RATE: Rate = { perMinute: 1200, burst: 2000 };

function hostOf(url: string): string {
  return (/^(?:\w+:\/\/(?:[^/]*@)?([^/]+)|(?:[^@]*@)?([^:]+))/.exec(url) ?? [])
    .slice(1)
    .join('')
    .toLowerCase();
}

/** The host that serves `url`, and its rate. The AUR's cgit and RPC count as hosts of their own. */
export function limitFor(
  url: string,
  { aur_url, host_rates }: Pick<BuildConfig, 'aur_url' | 'host_rates'>,
): { name: string; rate: Rate } {
  const host = hostOf(url);
  const isAur = host === hostOf(aur_url);
  const path = (isAur && /\/cgit(?=\/)|\/rpc(?=\?)/.exec(url)?.[0]) || '';
  const name = host + path;
  const configured = (wanted: string): Rate | undefined => {
    const words = host_rates.map((line) => line.trim().toLowerCase().split(/\s+/));
    const [, perMinute, burst = perMinute] = words.find(([first]) => first === wanted) ?? [];
    return perMinute ? { perMinute: Number(perMinute), burst: Number(burst) } : undefined;
  };
  return { name, rate: configured(name) ?? (isAur ? AUR_RATES[path] : configured('*')) ?? DEFAULT_RATE };
}

/** Spreads requests over time, so that they stay within a rate. Times are those of `Clock.elapsed`. */
export class TokenBucket {
  readonly #interval: number;
  /** How long an empty bucket takes to fill. */
  readonly #depth: number;
  #fullAt = Number.NEGATIVE_INFINITY;

  constructor({ perMinute, burst }: Rate) {
    this.#interval = 60_000 / perMinute;
    this.#depth = burst * this.#interval;
  }

  /** Reserves `count` requests, and returns how many milliseconds they must wait. */
  take(count: number, now: number): number {
    this.#fullAt = Math.max(this.#fullAt, now) + count * this.#interval;
    return Math.max(0, this.#fullAt - this.#depth - now);
  }

  empty(now: number): void {
    this.#fullAt = Math.max(this.#fullAt, now + this.#depth);
  }
}
