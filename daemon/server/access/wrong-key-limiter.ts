import { LRUCache } from 'lru-cache';
import type { Clock } from '../../../shared/util/clock.js';

/** `burst` wrong keys are allowed at once, and then one every `interval` milliseconds. */
const FROM_ONE_ADDRESS = { burst: 5, interval: 60_000 };
/** There is a global limit too, since one IPv6 network has any number of addresses. */
const FROM_ALL = { burst: 100, interval: 3000 };
const EVERYONE = '*';

/** Counts wrong keys, and says when an address has sent too many. */
export class WrongKeyLimiter {
  /** For each address, the time at which its failed attempts no longer count. */
  readonly #clearAt = new LRUCache<string, number>({ max: 1000 });
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Milliseconds until `address` may try again, or 0. */
  waitFor(address: string): number {
    const waits = limitsOn(address).map(
      ([who, { burst, interval }]) => this.#debt(who) - (burst - 1) * interval,
    );
    return Math.max(0, ...waits);
  }

  noteWrong(address: string): void {
    for (const [who, { interval }] of limitsOn(address))
      this.#clearAt.set(who, this.#clock.elapsed() + this.#debt(who) + interval);
  }

  #debt(who: string): number {
    return Math.max(0, (this.#clearAt.get(who) ?? 0) - this.#clock.elapsed());
  }
}

const limitsOn = (address: string): [string, typeof FROM_ALL][] => [
  [address, FROM_ONE_ADDRESS],
  [EVERYONE, FROM_ALL],
];
