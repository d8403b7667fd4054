import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ALONE, MemoryBudget } from '../../../daemon/builder/memory-budget.js';
import { buildWithinMemory } from '../../../daemon/builder/within-memory.js';
import { unreclaimableBytes } from '../../../daemon/engine/memory.js';

/** Builds may plan with 90 bytes of this machine. */
function machine(readTotal = async () => 100) {
  const budget = new MemoryBudget(readTotal);
  const builds = [];
  return {
    builds,
    budget,
    states: () => builds.map(({ state }) => state).join(' '),
    async arrive(bytes) {
      const controller = new AbortController();
      const build = { bytes, state: 'new', end: () => controller.abort() };
      builds.push(build);
      const onWait = () => Object.assign(build, { state: 'waits' });
      budget
        .use(
          { bytes, signal: controller.signal, onWait },
          (claim) => new Promise((end) => Object.assign(build, { state: 'runs', claim, end })),
        )
        .catch(() => {})
        .then(() => Object.assign(build, { state: 'ended' }));
      await nextTurn();
    },
    async end(index) {
      builds[index].end();
      await nextTurn();
    },
  };
}

test('whatever arrives and ends, the builds that run fit together, and the oldest never waits', async () => {
  const sizes = fc.oneof(fc.nat(50), fc.nat(120), fc.constantFrom(0, ALONE));
  const steps = fc.array(fc.oneof(fc.record({ arrive: sizes }), fc.record({ end: fc.nat() })), {
    maxLength: 40,
    size: 'max',
  });
  await fc.assert(
    fc.asyncProperty(steps, async (history) => {
      const world = machine();
      const left = () => world.builds.filter(({ state }) => state !== 'ended');
      for (const step of history) {
        if ('arrive' in step) await world.arrive(step.arrive);
        else if (left().length > 0) await world.end(world.builds.indexOf(left()[step.end % left().length]));
        const running = left().filter(({ state }) => state === 'runs');
        const used = running.reduce((sum, { bytes }) => sum + bytes, 0);
        if (running.length > 1) expect(used).toBeLessThanOrEqual(90);
        expect(left()[0]?.state).not.toBe('waits');
      }
    }),
    { numRuns: 200 },
  );
});

test('a small build passes a waiting one only while it would fit beside it', async () => {
  const world = machine();
  for (const bytes of [40, 70, 15, 15]) await world.arrive(bytes);
  expect(world.states()).toBe('runs waits runs waits');
  await world.end(0);
  expect(world.states()).toBe('ended runs runs waits');
});

test('a build with no known peak counts with what it uses', async () => {
  const world = machine();
  await world.arrive(0);
  world.builds[0].claim.noteUse(80);
  await world.arrive(20);
  expect(world.states()).toBe('runs waits');
  await world.end(0);
  expect(world.builds.map(({ claim }) => claim.hadCompany)).toEqual([false, false]);
});

test('an engine that is down holds up no build, and is asked again', async () => {
  let calls = 0;
  const world = machine(async () => (++calls > 2 ? 100 : Promise.reject(new Error('down'))));
  for (const bytes of [80, 80, 80]) await world.arrive(bytes);
  expect(world.states()).toBe('runs runs waits');
});

test('the second try of a build that was killed beside another gives the result, and nothing runs beside it', async () => {
  const world = machine();
  await world.arrive(0);
  const outcomes = ['out-of-memory', 'published'];
  const seen = [];
  const building = buildWithinMemory(
    { job: { limits: { memory: 0 } }, log: { note() {} } },
    { budget: world.budget, signal: new AbortController().signal, onWait() {} },
    async () => {
      seen.push(world.states());
      return { result: { outcome: outcomes.shift() } };
    },
  );
  await nextTurn();
  await world.arrive(0);
  await world.end(0);
  expect((await building).result.outcome).toBe('published');
  expect(seen).toEqual(['runs', expect.stringMatching(/ waits$/)]);
});

test('the page cache is no part of a peak, under cgroups v2 and v1', () => {
  expect(unreclaimableBytes({ anon: 5, shmem: 2, file: 900 })).toBe(7);
  expect(unreclaimableBytes({ total_rss: 5, total_cache: 900 })).toBe(5);
  expect(unreclaimableBytes({})).toBeUndefined();
});
