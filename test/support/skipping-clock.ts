import { subscribe } from 'node:diagnostics_channel';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { systemClock } from '../../shared/util/clock.js';

/** In real time. It is under a test's own limit, so that the message says what was waited for. */
const GIVE_UP_MS = 50_000;

const requests = new Set();
// A long poll is a wait, and no work.
subscribe('undici:request:create', ({ request }) => /[?&]wait=/.test(request.path) || requests.add(request));
for (const end of ['trailers', 'error'])
  subscribe(`undici:request:${end}`, ({ request }) => requests.delete(request));

const children = new Set();
subscribe('child_process', ({ process: child }) => {
  children.add(child);
  child.once('close', () => children.delete(child));
});

/** Whether this process waits for an HTTP answer, for git or for the disk. */
const isWaitingForIo = () =>
  requests.size > 0 ||
  [...children].some(({ spawnfile }) => /(^|\/)git$/.test(spawnfile)) ||
  process.getActiveResourcesInfo().some((kind) => /^(FSReq|CloseReq|ConnectWrap)/.test(kind));

/**
 * A Clock that runs as the real one does, but leaves out the time in which nothing happens. While a test
 * waits through `until`, and no I/O is under way, it skips to the next timer. So a back-off takes no real
 * time, while a deadline on a request or on git is as far away as it is in production.
 *
 * `isHeld` says that time must not be skipped unasked. `isQuiet` resolves to whether I/O that this
 * module cannot see has ended.
 */
export function skippingClock({ isHeld = () => false, isQuiet = async () => true } = {}) {
  const timers = new Set();
  let skipped = 0;
  let offset = Date.now() - performance.now();
  const elapsed = () => performance.now() + skipped;

  function arm(timer) {
    timer.disarm?.();
    timer.disarm = systemClock.after(timer.at - elapsed(), () => {
      timers.delete(timer);
      timer.callback();
    });
  }

  async function isIdle() {
    await sleep(1);
    if (isWaitingForIo() || !(await isQuiet())) return false;
    await nextTurn();
    return !isWaitingForIo();
  }

  /** Moves on to the next timer, but not past `limit`. */
  function skip(limit = Number.POSITIVE_INFINITY) {
    const next = Math.min(limit, ...[...timers].map(({ at }) => at));
    if (!Number.isFinite(next)) return;
    skipped += Math.max(0, next - elapsed());
    for (const timer of timers) arm(timer);
  }

  async function poll(look, describe, step) {
    const deadline = Date.now() + GIVE_UP_MS;
    for (;;) {
      // Looking after this makes sure that no time is skipped once the wait is over.
      const wasIdle = await isIdle();
      const value = await look();
      if (value) return value;
      if (Date.now() > deadline) throw new Error(`Gave up waiting for ${describe()}`);
      if (!wasIdle || !step()) await sleep(4);
    }
  }

  return {
    now: () => Math.round(offset + elapsed()),
    elapsed,
    after(delay, callback) {
      const timer = { at: elapsed() + delay, callback };
      timers.add(timer);
      arm(timer);
      return () => {
        timers.delete(timer);
        timer.disarm();
      };
    },
    /** Sets the wall clock alone. */
    jump(milliseconds) {
      offset += milliseconds;
    },
    /** Polls until `look` gives something truthy, and returns that. */
    until: (look, describe = () => String(look)) =>
      poll(look, describe, () => !isHeld() && !isWaitingForIo() && (skip() ?? true)),
    /** Lets so many milliseconds pass, even if time is held. Each timer fires in its turn. */
    async pass(milliseconds) {
      const end = elapsed() + milliseconds;
      await poll(
        () => elapsed() >= end,
        () => `${milliseconds} ms to pass`,
        () => skip(end) ?? true,
      );
    },
  };
}
