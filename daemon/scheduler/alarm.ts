import type { Clock } from '../../shared/util/clock.js';

/** Timers don't follow the wall clock, so check it this often for a change of the time or a suspend. */
const LONGEST_SLEEP_MS = 60_000;
/** A smaller change of the wall clock counts as drift. */
const SMALLEST_JUMP_MS = 30_000;

interface AlarmListener {
  onRing(): void;
  /** The wall clock was moved by this many milliseconds, backward if negative. A ring follows. */
  onJump(by: number): void;
}

/** Rings once at a time on the wall clock, whatever happens to that clock in between. */
export class Alarm {
  readonly #clock: Clock;
  readonly #listener: AlarmListener;
  #time = Number.POSITIVE_INFINITY;
  #cancel: (() => void) | undefined;
  #offset: number;

  constructor(clock: Clock, listener: AlarmListener) {
    this.#clock = clock;
    this.#listener = listener;
    this.#offset = clock.now() - clock.elapsed();
  }

  /** Brings the alarm forward to `time`, if that is earlier. */
  ringBy(time: number): void {
    if (time >= this.#time) return;
    this.#time = time;
    this.#sleep();
  }

  clear(): void {
    this.#cancel?.();
    this.#time = Number.POSITIVE_INFINITY;
  }

  #sleep(): void {
    this.#cancel?.();
    this.#cancel = this.#clock.after(
      Math.min(LONGEST_SLEEP_MS, Math.max(0, this.#time - this.#clock.now())),
      () => {
        const offset = this.#clock.now() - this.#clock.elapsed();
        const jump = offset - this.#offset;
        this.#offset = offset;
        if (Math.abs(jump) >= SMALLEST_JUMP_MS) this.#listener.onJump(jump);
        else if (this.#clock.now() < this.#time) return this.#sleep();
        this.clear();
        this.#listener.onRing();
      },
    );
  }
}
