import { afterEach, expect, test, vi } from 'vitest';
import { BuildFailure } from '../../../daemon/builder/failure.js';
import { TransientError } from '../../../shared/retry.js';
import { formatLocalTime } from '../../../shared/util/local-time.js';
import { DAY, fakeClock, HOUR, MINUTE } from '../../support/fake-clock.js';
import { fakeFarm, targetOf } from '../../support/fake-farm.js';

const START = '2026-01-01T00:00:30';
// A recipe that fails is built at each of its times, which makes them easy to see.
const failing = { error: new BuildFailure('failed', 'no') };
const times = (farm) => farm.builds.map(({ at }) => formatLocalTime(at));

function setUp(recipes, settings = {}) {
  const clock = fakeClock(START);
  return { clock, farm: Object.assign(fakeFarm(clock, settings), { recipes }) };
}

afterEach(() => vi.unstubAllEnvs());

test('a year with two clock changes has one run a day, and no spinning', async () => {
  vi.stubEnv('TZ', 'Europe/Berlin');
  const { clock, farm } = setUp({ a: failing });
  clock.lazy = true;
  farm.start([targetOf(1, 'a', { schedule: '30 2' })]);
  await clock.advance(365 * DAY);
  expect(new Set(times(farm).map((time) => time.slice(0, 10))).size).toBe(365);
  expect(times(farm).filter((time) => !time.endsWith('02:30:00'))).toEqual(['2026-03-29 03:00:00']);
  expect(farm.builds).toHaveLength(365);
  expect(clock.wakeUps).toBeLessThan(366 * 24 * 61);
});

test('a time that is months away does not fire early', async () => {
  const { clock, farm } = setUp({ a: failing });
  clock.lazy = true;
  farm.start([targetOf(1, 'a', { schedule: '0 0 1 3' })]);
  await clock.advance(70 * DAY);
  expect(times(farm)).toEqual(['2026-03-01 00:00:00']);
});

test('an invalid schedule falls back to the global one, with one error', async () => {
  const { clock, farm } = setUp({}, { global_schedule: '15 1' });
  const targets = [
    targetOf(1, 'a', { schedule: '0 25' }),
    targetOf(2, 'arm', { arch: [{ value: 'aarch64' }] }),
  ];
  farm.start(targets).setTargets(targets);
  await clock.advance(2 * HOUR);
  expect(times(farm)).toEqual(['2026-01-01 01:15:00']);
  expect(farm.lines.filter(({ level }) => level === 50)).toMatchObject([
    { target: 'a', msg: expect.stringContaining('hour field') },
  ]);
});

test('polls neither drop nor double a due build, and a target never runs twice at once', async () => {
  const slow = { ...failing, takes: 150_000 };
  const { clock, farm } = setUp({ a: slow }, { max_concurrent_builds: 4 });
  const targets = [targetOf(1, 'a', { schedule: '* *' })];
  const scheduler = farm.start(targets);
  for (let poll = 0; poll < 60; poll++) {
    await clock.advance(10_000);
    scheduler.setTargets(structuredClone(targets));
  }
  expect(farm.mostActive).toBe(1);
  expect(times(farm).map((time) => time.slice(14))).toEqual(['01:00', '04:00', '07:00', '10:00']);
});

test('added, edited and removed targets take effect at the poll', async () => {
  const { clock, farm } = setUp({ first: { takes: HOUR } }, { global_schedule: '0 1' });
  const scheduler = farm.start([
    targetOf(1, 'first'),
    targetOf(2, 'old'),
    targetOf(3, 'removed'),
    targetOf(4, 'queued'),
  ]);
  await clock.advance(70 * MINUTE);
  scheduler.setTargets([
    targetOf(1, 'first'),
    targetOf(2, 'new'),
    targetOf(4, 'queued', { schedule: '0 9' }),
    targetOf(5, 'added', { schedule: '0 4' }),
  ]);
  await clock.advance(4 * HOUR);
  expect(farm.built()).toEqual(['first', 'queued', 'new', 'added']);
});

test('times missed while down are made up once, and an interrupted build runs again', async () => {
  const { clock, farm } = setUp({ a: { ...failing, takes: MINUTE } });
  const targets = [targetOf(1, 'a', { schedule: '0 *' })];
  farm.start(targets).drain();
  await clock.advance(10 * HOUR + 5 * MINUTE);

  const second = farm.start(targets);
  await clock.advance(1000);
  second.drain();
  second.interrupt();
  await second.idle();
  farm.start(targets);
  await clock.advance(30 * MINUTE);
  expect(times(farm)).toEqual(['2026-01-01 10:05:30', '2026-01-01 10:05:31']);
});

test('a clock that jumps forward makes up the skipped times once', async () => {
  const { clock, farm } = setUp({ a: failing });
  farm.start([targetOf(1, 'a', { schedule: '0 *' })]);
  clock.jump(400 * DAY);
  await clock.advance(30 * MINUTE);
  expect(farm.builds).toHaveLength(1);
  expect(farm.lines.map(({ msg }) => msg).join()).toContain('The clock jumped forward');
});

test('a clock that jumps back neither stalls nor storms', async () => {
  const { clock, farm } = setUp({ a: failing });
  farm.start([targetOf(1, 'a', { schedule: '0 *' })]);
  clock.jump(-365 * DAY);
  await clock.advance(130 * MINUTE);
  expect(times(farm)).toEqual(['2025-01-01 01:00:00', '2025-01-01 02:00:00']);
  expect(farm.lines.map(({ msg }) => msg).join()).toContain('The clock jumped back');
});

test('after a jump back, no success lies in the future', async () => {
  const { clock, farm } = setUp({ a: {} }, { global_schedule: '0 1' });
  const scheduler = farm.start([targetOf(1, 'a')]);
  await clock.advance(2 * HOUR);
  expect(scheduler.activity()[0].last_success).toBeGreaterThan(0);
  clock.jump(-5 * HOUR);
  await clock.advance(2 * MINUTE);
  expect(scheduler.activity()[0].last_success).toBe(0);
});

test('a transient error is retried with growing waits, and then left to the schedule', async () => {
  const { clock, farm } = setUp({ a: { error: new TransientError('network') }, b: failing });
  farm.start([targetOf(1, 'a'), targetOf(2, 'b')]);
  await clock.advance(DAY);
  const starts = farm.builds.filter(({ name }) => name === 'a');
  expect(starts.slice(1).map(({ at }, index) => (at - starts[index].at) / 1000)).toEqual([
    5, 20, 80, 300, 1200, 3600, 3600, 3600,
  ]);
  expect(starts.map(({ job }) => job.quiet.passingFault)).toEqual([false, ...Array(8).fill(true)]);
  expect(farm.built().filter((name) => name === 'b')).toHaveLength(1);
});

test("a host's Retry-After is honoured, and the server hears of the failure and the recovery once each", async () => {
  const { clock, farm } = setUp({ a: {} }, { global_schedule: '0 1' });
  farm.start([targetOf(1, 'a')]);
  await clock.advance(DAY);
  farm.recipes.a.unreachable = new TransientError('503', 2 * HOUR);
  await clock.advance(4 * HOUR);
  farm.recipes.a = {};
  await clock.advance(3 * DAY);
  expect(
    farm.reports.map(({ result, startedAt }) => `${result.outcome} ${formatLocalTime(startedAt)}`),
  ).toEqual(['failed 2026-01-02 01:00:00', 'skipped 2026-01-02 05:00:00']);
  expect(farm.builds).toHaveLength(1);
});

test('a request during a build runs after it, a cancel drops both, and a paused target waits to be asked', async () => {
  const { clock, farm } = setUp({ a: { takes: MINUTE } }, { global_schedule: '* *' });
  const scheduler = farm.start([targetOf(1, 'a', { paused: true })]);
  const force = () => scheduler.request(1, { reason: 'forced', forced: true });
  await clock.advance(HOUR);
  expect(farm.builds).toHaveLength(0);

  force();
  await clock.advance(1000);
  force();
  await clock.advance(HOUR);
  expect(farm.builds.map(({ job }) => job.rebuild)).toEqual([
    { forced: true, over: '' },
    { forced: true, over: '1-1' },
  ]);

  force();
  await clock.advance(1000);
  force();
  scheduler.cancel(1);
  await clock.advance(HOUR);
  expect(farm.builds).toHaveLength(3);
  expect(farm.lines.at(-1)).toMatchObject({ outcome: 'cancelled' });
});

test('a forced request outlasts its retries unless it is cancelled, and a paused target is retried', async () => {
  const fullDisk = { error: new TransientError('507') };
  const { clock, farm } = setUp({}, { global_schedule: '0 12' });
  const scheduler = farm.start([targetOf(1, 'a'), targetOf(2, 'b'), targetOf(3, 'c', { paused: true })]);
  await clock.advance(DAY);
  farm.recipes = { a: fullDisk, b: fullDisk, c: fullDisk };
  for (const id of [1, 2]) scheduler.request(id, { reason: 'forced', forced: true });
  scheduler.request(3, { reason: 'asked for', forced: false });
  await clock.advance(10_000);
  farm.recipes.c = {};
  await clock.advance(6 * HOUR);
  expect(farm.published.has('c')).toBe(true);

  farm.builds = [];
  await clock.advance(2 * DAY);
  expect(farm.built().sort()).toEqual(['a', 'a', 'b', 'b']);

  farm.recipes = {};
  farm.builds = [];
  scheduler.cancel(2);
  await clock.advance(3 * DAY);
  expect(farm.builds.map(({ name, job }) => [name, job.rebuild.forced])).toEqual([['a', true]]);
});

test('a request is still due after a restart under an earlier clock', async () => {
  const { clock, farm } = setUp({}, { global_schedule: '0 0 20' });
  const first = farm.start([targetOf(1, 'a')]);
  first.drain();
  first.request(1, { reason: 'forced', forced: true });
  clock.jump(-5 * DAY);
  farm.start([targetOf(1, 'a')]);
  await clock.advance(MINUTE);
  expect(farm.built()).toEqual(['a']);
});

test.each(['ext::sh -c id', 'file:///etc', '--upload-pack=id'])(
  'the URL %s from a careless server is refused',
  async (url) => {
    const { clock, farm } = setUp({});
    farm.start([targetOf(1, 'bad', { url }), targetOf(2, 'good')]);
    await clock.advance(4 * HOUR);
    expect(farm.built()).toEqual(['good']);
    expect(farm.reports[0].result.message).toContain('is not allowed');
  },
);

test('a force outlives a plain request that arrives during its run, when the run meets a transient error', async () => {
  const { clock, farm } = setUp({ a: {} }, { global_schedule: '0 1' });
  const scheduler = farm.start([targetOf(1, 'a')]);
  await clock.advance(2 * HOUR);
  farm.recipes.a = { takes: MINUTE, error: new TransientError('network') };
  scheduler.request(1, { reason: 'forced', forced: true });
  await clock.advance(1000);
  scheduler.request(1, { reason: 'asked for', forced: false });
  farm.recipes.a = {};
  await clock.advance(HOUR);
  expect(farm.builds.map(({ job }) => job.rebuild?.forced)).toEqual([undefined, true, true]);
});

test('a cancel between two retries ends them, also across a restart', async () => {
  const { clock, farm } = setUp({ a: { error: new TransientError('network') } }, { global_schedule: '0 12' });
  const scheduler = farm.start([targetOf(1, 'a')]);
  scheduler.request(1, { reason: 'asked for', forced: false });
  await clock.advance(10_000);
  expect(farm.builds).toHaveLength(2);
  scheduler.cancel(1);
  await clock.advance(HOUR);
  scheduler.drain();
  farm.start([targetOf(1, 'a')]);
  await clock.advance(HOUR);
  expect(farm.builds).toHaveLength(2);
});
