import { setImmediate as settle } from 'node:timers/promises';

/** A Clock that moves only when told to. */
export function fakeClock(start) {
  let elapsed = 0;
  let offset = new Date(start).getTime();
  const timers = new Set();
  const clock = {
    wakeUps: 0,
    now: () => offset + elapsed,
    elapsed: () => elapsed,
    after(delay, callback) {
      const timer = { at: elapsed + Math.max(0, delay), callback };
      timers.add(timer);
      return () => timers.delete(timer);
    },
    /** Lets time pass. Each timer fires in turn, and what it starts gets to settle. */
    async advance(milliseconds) {
      const end = elapsed + milliseconds;
      for (let before = -1; ; ) {
        // A timer that only set the next one has nothing to settle, and a year has half a million of those.
        if (before !== clock.activity) await settle();
        before = clock.activity;
        const [next] = [...timers].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
        if (!next) break;
        timers.delete(next);
        elapsed = next.at;
        clock.wakeUps++;
        next.callback();
        if (!clock.lazy) clock.activity++;
      }
      elapsed = end;
      await settle();
    },
    /** With `lazy`, work settles only after a timer during which `activity` was raised. */
    lazy: false,
    activity: 0,
    /** Sets the wall clock alone. */
    jump(milliseconds) {
      offset += milliseconds;
    },
  };
  return clock;
}

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
