import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DAY, fakeClock, HOUR, MINUTE } from '../../support/fake-clock.js';
import { fakeFarm, targetOf } from '../../support/fake-farm.js';

const ASKED = { reason: 'asked for', forced: false, byPerson: true };

/** A farm whose first pass is due in a minute. The targets have the ids from 1, in the order of `recipes`. */
function farmOf(recipes, slots = 1) {
  const clock = fakeClock('2026-01-01T02:59:00');
  const farm = fakeFarm(clock, { max_concurrent_builds: slots });
  farm.recipes = recipes;
  const scheduler = farm.start(Object.keys(recipes).map((name, index) => targetOf(index + 1, name)));
  return { clock, farm, scheduler };
}

/** Builds everything once, and then changes every recipe. The second pass is due in a minute. */
async function afterOneNight(recipes, slots) {
  const made = farmOf(recipes, slots);
  await made.clock.advance(DAY);
  for (const recipe of Object.values(recipes)) recipe.commit = 'second';
  Object.assign(made.farm, { builds: [], jobs: 0 });
  return made;
}

const takes = (minutes, ...depends) => ({ takes: minutes * MINUTE, declares: { depends } });

test('a slow host holds up only its own target, and those that need it', async () => {
  const { clock, farm } = farmOf({ slow: { answersIn: HOUR }, user: takes(1, 'slow'), other: takes(1) });
  await clock.advance(10 * MINUTE);
  expect(farm.built()).toEqual(['other']);
  await clock.advance(2 * HOUR);
  expect(farm.built()).toEqual(['other', 'slow', 'user']);
});

test("a new farm's first build starts before the other recipes are read", async () => {
  const recipes = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`p${n}`, takes(5, 'cmake')]));
  const { clock, farm } = farmOf(recipes);
  await clock.advance(2 * MINUTE);
  expect(farm.built()).toHaveLength(1);
  expect(farm.jobs).toBeLessThan(20);
});

test('a changed recipe with the same dependencies takes one job', async () => {
  const { clock, farm } = await afterOneNight({ app: takes(1, 'lib', 'cmake'), lib: takes(1) });
  await clock.advance(HOUR);
  expect([farm.built(), farm.jobs]).toEqual([['lib', 'app'], 2]);
});

test('a recipe that gains a dependency waits for its build', async () => {
  const { clock, farm } = await afterOneNight({ app: takes(9), lib: takes(1) }, 2);
  farm.recipes.app.declares.depends = ['lib'];
  await clock.advance(HOUR);
  expect(farm.builds.map(({ name, at }) => [name, at - farm.builds[0].at])).toEqual([
    ['lib', 0],
    ['app', MINUTE],
  ]);
});

test('a dependency that only an unread recipe provides is waited for, and one that none does fails once', async () => {
  const { clock, farm, scheduler } = farmOf(
    {
      app: takes(1, 'java'),
      lost: takes(1, 'nothing'),
      jdk: { answersIn: 10 * MINUTE, declares: { provides: ['java'] } },
    },
    2,
  );
  farm.mayBeMissing = ['java', 'nothing'];
  await clock.advance(3 * HOUR);
  expect(farm.built().sort()).toEqual(['app', 'jdk', 'lost']);
  expect(scheduler.targets().map(({ state }) => state.lastOutcome)).toEqual([
    'published',
    'failed',
    'published',
  ]);
});

test('a missing dependency shows long before an unrelated first build ends', async () => {
  const { clock, farm, scheduler } = farmOf({ long: takes(600), lost: takes(1, 'nothing') }, 2);
  farm.mayBeMissing = ['nothing'];
  await clock.advance(20 * MINUTE);
  expect(scheduler.targets().map(({ state }) => state.lastOutcome)).toEqual([undefined, 'failed']);
});

test('whatever the recipes hide behind provides, every run of a first pass ends, and none fails in vain', async () => {
  const recipes = fc.array(fc.record({ needs: fc.subarray([0, 1, 2, 3, 4, 5]), answersIn: fc.nat(3) }), {
    minLength: 6,
    maxLength: 6,
  });
  await fc.assert(
    fc.asyncProperty(
      recipes,
      fc.integer({ min: 1, max: 3 }),
      fc.boolean(),
      async (list, slots, hasCycles) => {
        const entries = list.map(({ needs, answersIn }, n) => {
          const depends = needs
            .filter((other) => (hasCycles ? other !== n : other > n))
            .map((other) => `v${other}`);
          return [
            `p${n}`,
            { takes: MINUTE, answersIn: answersIn * MINUTE, declares: { depends, provides: [`v${n}`] } },
          ];
        });
        const { clock, farm, scheduler } = farmOf(Object.fromEntries(entries), slots);
        farm.mayBeMissing = list.map((_, n) => `v${n}`);
        await clock.advance(2 * HOUR);
        expect(scheduler.isBusy).toBe(false);
        if (!hasCycles) expect(farm.built().sort()).toEqual(Object.keys(farm.recipes));
      },
    ),
    { numRuns: 80 },
  );
});

test('the longest chain starts first', async () => {
  const { clock, farm } = await afterOneNight({
    short: takes(1),
    middling: takes(20),
    app: takes(30, 'lib'),
    lib: takes(2),
  });
  await clock.advance(2 * HOUR);
  expect(farm.built()).toEqual(['lib', 'app', 'middling', 'short']);
});

test('what a person asks for goes before the rest, with what it needs', async () => {
  const { clock, farm, scheduler } = await afterOneNight({
    app: takes(1, 'lib'),
    lib: takes(1),
    a: takes(30),
    b: takes(20),
    c: takes(10),
  });
  await clock.advance(5 * MINUTE);
  scheduler.request(1, ASKED);
  await clock.advance(2 * HOUR);
  expect(farm.built()).toEqual(['a', 'lib', 'app', 'b', 'c']);
});

test('later passes do not keep a short build waiting for ever', async () => {
  const { clock, farm, scheduler } = await afterOneNight({ short: takes(1), a: takes(10), b: takes(10) });
  for (let minute = 0; minute < 60; minute++) {
    await clock.advance(MINUTE);
    for (const id of [2, 3]) scheduler.request(id, { reason: 'a push', forced: true });
  }
  expect(farm.built()).toContain('short');
});
