import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromStored, toStored, UNKNOWN_TARGET } from '../../../daemon/scheduler/state/target-state.js';
import { mayStart, transition } from '../../../daemon/scheduler/state/transition.js';
import { DAY, HOUR } from '../../support/fake-clock.js';

const RESULTS = {
  published: { outcome: 'published' },
  failed: { outcome: 'failed' },
  transient: { outcome: 'failed', retryAfter: 0 },
};

/** One target, whose schedule is midnight, with what an observer can tell of it. */
class World {
  now = HOUR;
  state = UNKNOWN_TARGET;
  fields = { origin: 'first', schedule: '0 0', paused: false };
  /** The runs that began and have not ended, each with the requests that it could serve. */
  runs = [];
  /** The requests that are neither served nor cancelled, each `{ forced }`. */
  open = [];
  /** After a cancel, no run may start before this time unless it is asked for. */
  quietUntil = 0;

  constructor() {
    this.list();
  }

  get midnight() {
    return (Math.floor(this.now / DAY) + 1) * DAY;
  }

  apply(event) {
    const before = Object.freeze(this.state);
    const copy = structuredClone(before);
    this.state = transition(before, event, { now: this.now, nextScheduled: () => this.midnight });
    expect(before).toEqual(copy);
  }

  list(changes = {}) {
    // The run was for the old recipe, and so serves no request.
    if (changes.origin && changes.origin !== this.fields.origin) for (const run of this.runs) run.serves = [];
    this.apply({ type: 'listed', ...Object.assign(this.fields, changes) });
  }

  request(forced) {
    this.open.push({ forced });
    this.quietUntil = 0;
    this.apply({ type: 'requested', request: { reason: 'asked', forced } });
  }

  cancel() {
    this.open = [];
    this.quietUntil = this.midnight;
    this.apply({ type: 'cancelled' });
  }

  wait(time) {
    this.now += time;
  }

  startIfDue() {
    if (!mayStart(this.state) || this.state.dueAt > this.now) return;
    expect(this.runs, 'no target runs twice at once').toEqual([]);
    expect(this.now, 'no cancel is undone').toBeGreaterThanOrEqual(this.quietUntil);
    this.apply({ type: 'started', startsAfresh: false });
    const forced = this.state.running.request?.forced === true;
    expect(forced, 'a run is forced exactly when a force is open').toBe(this.open.some((one) => one.forced));
    this.runs.push({ serves: [...this.open] });
  }

  finish(kind) {
    const run = this.runs.pop();
    if (!run) return;
    // A plain request has its answer with any result, and a force only with one that is final.
    this.open = this.open.filter((one) => !run.serves.includes(one) || (one.forced && kind === 'transient'));
    this.apply({ type: 'finished', result: RESULTS[kind], lostLibraries: [] });
  }

  restart(isGraceful) {
    if (this.runs.pop() && isGraceful) this.apply({ type: 'interrupted' });
    this.state = fromStored(JSON.parse(JSON.stringify(toStored(this.state))));
    this.list();
  }
}

const call = (method, ...args) => fc.tuple(fc.constant(method), ...args);
const histories = fc.array(
  fc.oneof(
    { weight: 4, arbitrary: call('startIfDue') },
    { weight: 4, arbitrary: call('finish', fc.constantFrom('transient', ...Object.keys(RESULTS))) },
    { weight: 2, arbitrary: call('request', fc.boolean()) },
    { weight: 2, arbitrary: call('wait', fc.constantFrom(1000, 30_000, HOUR, DAY)) },
    call('cancel'),
    call('restart', fc.boolean()),
    call(
      'list',
      fc.record({ origin: fc.constantFrom('first', 'second'), paused: fc.boolean() }, { requiredKeys: [] }),
    ),
  ),
  { maxLength: 60, size: 'max' },
);

test('whatever happens, no request or force is lost, no cancel is undone, and no target runs twice at once', () => {
  fc.assert(
    fc.property(histories, (history) => {
      const world = new World();
      for (const [method, ...args] of history) {
        world[method](...args);
        const waitsForNothing = world.runs.length === 0 && world.open.some(({ forced }) => !forced);
        if (waitsForNothing) expect(mayStart(world.state) && world.state.dueAt <= world.now).toBe(true);
      }
      // Once the network is back, one more run serves all that is open.
      world.finish('published');
      world.wait(DAY);
      world.startIfDue();
      world.finish('published');
      expect(world.open).toEqual([]);
      expect(world.state.next).toBeUndefined();
    }),
    { numRuns: 500 },
  );
});

test('the stored form is that of format 1', () => {
  const request = { reason: 'forced', forced: true };
  const row = {
    origin: 'o',
    schedule: '0 3',
    dueAt: 5,
    request,
    faults: 2,
    mended: ['loss'],
    missing: ['x'],
  };
  expect(fromStored(row)).toMatchObject({ next: request, rebuiltFor: ['loss'] });
  expect(toStored(fromStored(row))).toEqual(row);
});

test('a build that succeeds sets the usual duration, and one that fails can only raise the peak', () => {
  const world = new World();
  const after = (outcome, usage) => {
    world.apply({ type: 'started', startsAfresh: true });
    world.apply({ type: 'finished', result: { outcome, usage }, lostLibraries: [] });
    world.restart(true);
    return world.state.usual;
  };
  expect(after('unchanged')).toBeUndefined();
  expect(after('failed', { seconds: 2 })).toBeUndefined();
  expect(after('timed-out', { seconds: 3600 })).toEqual({ seconds: 3600 });
  expect(after('published', { seconds: 600, memory: 800 })).toEqual({ seconds: 600, memory: 800 });
  expect(after('skipped')).toEqual({ seconds: 600, memory: 800 });
  expect(after('failed', { seconds: 5, memory: 10 })).toEqual({ seconds: 600, memory: 800 });
  expect(after('out-of-memory', { seconds: 50, memory: 1000 })).toEqual({ seconds: 600, memory: 1000 });
  expect(after('staged', { seconds: 60, memory: 200 })).toEqual({ seconds: 60, memory: 600 });
  world.list({ origin: 'second' });
  expect(world.state.usual).toBeUndefined();
});
