import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MissingDependencies } from '../../../daemon/builder/failure.js';
import { planOrder } from '../../../daemon/scheduler/order/build-order.js';
import { findCycles } from '../../../daemon/scheduler/order/cycles.js';
import { DAY, fakeClock, HOUR, MINUTE } from '../../support/fake-clock.js';
import { fakeFarm, infoOf, targetOf } from '../../support/fake-farm.js';

/** `published` are the names of packages in the farm, and `distribution` has the packages of the distribution. */
function plan(recipes, published = [], distribution = []) {
  const nodes = Object.entries(recipes).map(([name, { repo = 'farm', ...declares }]) => ({
    name,
    repo,
    info: infoOf(name, declares),
  }));
  const byName = (packages) => new Map(packages.map((one) => [one.name, one]));
  const { waitsFor, cycles } = planOrder(nodes, {
    published: new Map([['farm', byName(published.map((name) => ({ name, version: '1-1', provides: [] })))]]),
    distribution: byName(distribution),
  });
  const names = (list) => list.map(({ name }) => name).sort();
  return {
    ...Object.fromEntries([...waitsFor].map(([node, list]) => [node.name, names(list)])),
    cycles: cycles.map(names),
  };
}

test('provisions and version bounds decide who is waited for', () => {
  const order = plan({
    app: { depends: ['java>=17', 'libz.so=1-64', 'tool>=5'], checkDepends: ['tester'] },
    jdk11: { provides: ['java=11'] },
    jdk21: { provides: ['java=21'] },
    bare: { provides: ['java'] },
    zlib: { provides: ['libz.so'] },
    tool: { dynamicVersion: true },
    tester: {},
    'tester-git': { provides: ['tester'] },
  });
  expect(order.app).toEqual(['jdk21', 'tester', 'tool', 'zlib']);
});

test('a provider in the same repo is preferred', () => {
  const offer = { provides: ['x'] };
  expect(plan({ app: { depends: ['x'] }, near: offer, far: { ...offer, repo: 'other' } }).app).toEqual([
    'near',
  ]);
});

test.each([
  [['libgreet'], []],
  [['libgreet>=3'], ['greet-fork']],
  [['cargo'], []],
  [
    ['cargo', 'rustup-git'],
    ['rustup-git', 'rustup-git'],
  ],
  [['moved'], []],
  [['moved<2'], ['moved']],
  [
    ['patched', 'libpatched.so'],
    ['patched', 'patched'],
  ],
  [['ours'], []],
])('a recipe that needs %j waits only for what it will install', (depends, awaited) => {
  const distribution = [
    { name: 'libgreet', version: '2-1', provides: [] },
    { name: 'rust', version: '2-1', provides: ['cargo'] },
    { name: 'moved', version: '2-1', provides: [] },
    { name: 'patched', version: '0.1-1', provides: ['libpatched.so'] },
  ];
  const recipes = {
    app: { depends },
    'greet-fork': { provides: ['libgreet=3', 'ours'] },
    'rustup-git': { provides: ['cargo'] },
    moved: {},
    patched: { provides: ['libpatched.so'] },
  };
  expect(plan(recipes, ['ours'], distribution).app).toEqual(awaited);
});

test('a cycle is cut where it hurts least', () => {
  expect(plan({ a: { runtime: ['b'] }, b: { depends: ['a'] } })).toEqual({ a: [], b: ['a'], cycles: [] });
  const mutual = { a: { depends: ['b'] }, b: { depends: ['a'] }, c: { depends: ['a'] } };
  expect(plan(mutual, ['a'])).toEqual({ a: ['b'], b: [], c: ['a'], cycles: [['a', 'b']] });
  expect(plan(mutual)).toEqual({ a: [], b: [], c: ['a'], cycles: [['a', 'b']] });
});

const graphs = fc.array(fc.array(fc.nat(7), { maxLength: 3 }), { minLength: 8, maxLength: 8 });
const reaches = (graph, from, to, seen = new Set()) =>
  graph[from].some((next) => next === to || (!seen.has(next) && reaches(graph, next, to, seen.add(next))));

test('two nodes share a cycle exactly when each reaches the other', () => {
  fc.assert(
    fc.property(graphs, fc.nat(7), fc.nat(7), (graph, a, b) => {
      fc.pre(a !== b);
      const together = findCycles(new Map(graph.entries())).some(
        (cycle) => cycle.includes(a) && cycle.includes(b),
      );
      expect(together).toBe(reaches(graph, a, b) && reaches(graph, b, a));
    }),
  );
});

test('a chain longer than the call stack is planned', () => {
  const ring = new Map(Array.from({ length: 50_000 }, (_, node) => [node, [(node + 1) % 50_000]]));
  expect(findCycles(ring)[0]).toHaveLength(50_000);
});

test('for any graph, each target builds once, after its dependencies, within the cap', async () => {
  await fc.assert(
    fc.asyncProperty(graphs, fc.integer({ min: 1, max: 4 }), async (graph, cap) => {
      const clock = fakeClock('2026-01-01T02:59:00');
      const farm = fakeFarm(clock, { max_concurrent_builds: cap });
      for (const [node, edges] of graph.entries()) {
        farm.recipes[`p${node}`] = { takes: MINUTE, declares: { depends: edges.map((edge) => `p${edge}`) } };
      }
      farm.start(graph.map((_, node) => targetOf(node + 1, `p${node}`)));
      await clock.advance(10 * MINUTE);

      expect(farm.built().sort()).toEqual(Object.keys(farm.recipes));
      expect(farm.mostActive).toBeLessThanOrEqual(cap);
      const startOf = (node) => farm.builds.find(({ name }) => name === `p${node}`).at;
      for (const [node, edges] of graph.entries()) {
        for (const edge of edges.filter((to) => !reaches(graph, to, node))) {
          expect(startOf(node)).toBeGreaterThanOrEqual(startOf(edge) + MINUTE);
        }
      }
    }),
    { numRuns: 60 },
  );
});

test('a target that lacked a dependency is built when one arrives, even in mid-build', async () => {
  const clock = fakeClock('2026-01-01T00:00:00');
  const farm = fakeFarm(clock, { max_concurrent_builds: 2 });
  farm.recipes = { app: { takes: 5 * MINUTE, error: new MissingDependencies(['lib>=1'], []) } };
  farm.start([targetOf(1, 'app', { schedule: '1 0' }), targetOf(2, 'lib', { schedule: '2 0' })]);
  await clock.advance(HOUR);
  expect(farm.built()).toEqual(['app', 'lib', 'app']);
});

test('a lost library causes one rebuild, even if the rebuilt package still wants it', async () => {
  const clock = fakeClock('2026-01-01T00:00:00');
  const farm = fakeFarm(clock);
  const needs = [
    { library: 'libicu.so.1', provider: 'icu', repo: '' },
    { library: 'libgone.so.1', provider: 'gone', repo: '' },
  ];
  farm.recipes = { a: { needs }, b: { needs } };
  farm.distribution = { icu: ['libicu.so.1'] };
  clock.lazy = true;
  farm.start([targetOf(1, 'a'), targetOf(2, 'b')]);
  await clock.advance(3 * DAY);
  expect([farm.built(), farm.surveys]).toEqual([['a', 'b'], 2]);

  farm.distribution = { icu: ['libicu.so.2'] };
  const stillWanting = { needs: [{ ...needs[0], gone: true }, needs[1]] };
  farm.recipes = { a: stillWanting, b: stillWanting };
  await clock.advance(5 * DAY);
  expect(farm.builds.slice(2).map(({ job }) => [job.reason, job.rebuild.forced])).toEqual(
    Array(2).fill(['icu no longer ships libicu.so.1', false]),
  );
});

test('a build made while the clock was ahead does not hide a library bump', async () => {
  const clock = fakeClock('2027-01-01T00:00:00');
  const farm = fakeFarm(clock);
  farm.recipes = { a: { needs: [{ library: 'libicu.so.1', provider: 'icu', repo: '' }] } };
  farm.start([targetOf(1, 'a')]);
  await clock.advance(DAY);
  clock.jump(-365 * DAY);
  farm.distribution = { icu: ['libicu.so.2'] };
  farm.recipes.a.needs = [{ library: 'libicu.so.2', provider: 'icu', repo: '' }];
  await clock.advance(2 * DAY);
  expect(farm.built()).toEqual(['a', 'a']);
});

test('a survey from before a build does not overrule it once the clock is set back', async () => {
  const clock = fakeClock('2026-01-01T00:00:00');
  const farm = fakeFarm(clock, { global_schedule: '0 *' });
  const useIcu = (library) => {
    farm.distribution = { icu: [library] };
    farm.recipes = { a: { commit: library, needs: [{ library, provider: 'icu', repo: '' }] } };
  };
  useIcu('libicu.so.1');
  farm.start([targetOf(1, 'a')]);
  while (farm.surveys === 0) await clock.advance(HOUR);
  useIcu('libicu.so.2');
  await clock.advance(HOUR);
  clock.jump(-3 * HOUR);
  await clock.advance(DAY);
  expect(farm.built()).toEqual(['a', 'a']);
});

test('a rebuild that linked the lost library again, on a worker whose mirror lags, is repeated', async () => {
  const clock = fakeClock('2026-01-01T00:00:00');
  const farm = fakeFarm(clock);
  const linking = (library) => ({ a: { needs: [{ library, provider: 'icu', repo: '' }] } });
  farm.recipes = linking('libicu.so.1');
  farm.distribution = { icu: ['libicu.so.2'] };
  clock.lazy = true;
  farm.start([targetOf(1, 'a')]);
  await clock.advance(2 * DAY);
  expect(farm.builds).toHaveLength(2);
  farm.recipes = linking('libicu.so.2');
  await clock.advance(5 * DAY);
  expect(farm.builds).toHaveLength(3);
});
