import { strict as assert } from 'node:assert';
import fc from 'fast-check';
import { LocalQueue } from '../../../daemon/queue/local-queue.js';
import { DAY, fakeClock, HOUR, MINUTE } from '../../support/fake-clock.js';
import { fakeFarm, targetOf } from '../../support/fake-farm.js';
import { figure, report } from '../report.js';

// The real scheduler and queue on a simulated clock. Every target changes, and takes up to a fifth more or less
// than on the night before.

const TARGETS = 2500;
const SLOTS = 8;
const SEEDS = 10;

function randomFrom(seed) {
  const numbers = fc.sample(fc.noBias(fc.nat(999_999)), { seed, numRuns: TARGETS * 10 });
  return () => numbers.pop() / 1_000_000;
}

/** Nine in ten take from 5 s to 2 min, and one in a hundred from half an hour to 4 hours. */
function duration(random) {
  const share = random();
  const [least, most] =
    share < 0.9 ? [5000, 2 * MINUTE] : share < 0.99 ? [2 * MINUTE, HOUR / 2] : [HOUR / 2, 4 * HOUR];
  return Math.round(least * (most / least) ** random());
}

/** Three in ten depend on one to three of those before them. */
function recipesFrom(random) {
  return Array.from({ length: TARGETS }, (_, index) => {
    const count = index > 0 && random() < 0.3 ? 1 + Math.floor(random() * 3) : 0;
    const needs = [...new Set(Array.from({ length: count }, () => Math.floor(random() * index)))];
    return { index, place: random(), takes: duration(random), needs };
  });
}

function lowerBound(recipes) {
  const chains = [];
  for (const { takes, needs } of recipes)
    chains.push(takes + Math.max(0, ...needs.map((other) => chains[other])));
  return Math.max(...chains, recipes.reduce((sum, { takes }) => sum + takes, 0) / SLOTS);
}

/** The length of the second night, over its lower bound. */
async function night(seed, isFirstCome) {
  const random = randomFrom(seed);
  const recipes = recipesFrom(random);
  const clock = fakeClock('2026-01-01T00:00:00');
  const farm = fakeFarm(clock, { max_concurrent_builds: SLOTS });
  farm.lines = undefined;
  const queue = new LocalQueue(farm.runner, SLOTS, clock);
  const firstCome = { run: (job, control) => queue.run(job, { ...control, startBy: undefined }) };
  const scheduler = farm.newScheduler(isFirstCome ? firstCome : queue);
  const listed = recipes.toSorted((a, b) => a.place - b.place);
  // A first-come queue would still get the jobs in the order of their checks, so each host answers in its turn.
  const commitAll = (commit) => {
    for (const [turn, { index, takes, needs }] of listed.entries()) {
      const depends = needs.map((other) => `p${other}`);
      farm.recipes[`p${index}`] = {
        commit,
        takes,
        declares: { depends },
        answersIn: isFirstCome ? turn + 1 : 0,
      };
    }
  };
  scheduler.setTargets(listed.map(({ index }, turn) => targetOf(turn + 1, `p${index}`)));

  for (const commit of ['first', 'second']) {
    for (const recipe of recipes) recipe.takes = Math.round(recipe.takes * (0.8 + 0.4 * random()));
    commitAll(commit);
    farm.builds = [];
    scheduler.runAll();
    await clock.advance(3 * DAY);
    assert.equal(farm.builds.length, TARGETS);
  }
  const ends = new Map(farm.builds.map(({ name, at }) => [name, at + farm.recipes[name].takes]));
  for (const { name, at } of farm.builds)
    for (const other of farm.recipes[name].declares.depends) assert.ok(ends.get(other) <= at);
  return (Math.max(...ends.values()) - farm.builds[0].at) / lowerBound(recipes);
}

const [ours, firstCome] = [[], []];
for (let seed = 1; seed <= SEEDS; seed++) {
  ours.push(await night(seed, false));
  firstCome.push(await night(seed, true));
}
report('A simulated night of 2,500 targets on 8 slots, against its lower bound, at the worst seed', {
  value: Math.max(...ours),
  unit: '×',
  atMost: 1.1,
  detail: `first-come order ${figure(Math.max(...firstCome))}×; by seed: ours ${ours.map(figure).join(' ')}, first-come ${firstCome.map(figure).join(' ')}`,
});
