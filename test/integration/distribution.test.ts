import { expect, test } from 'vitest';
import { fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

const HOUR = 3600_000;

/** A daemon whose targets are published and never due, and that has looked at the distribution once. */
async function watching(recipes, release) {
  const farm = await startInProcessFarm();
  await farm.distribution.serve();
  release(farm.distribution, '1');
  for (const [name, description] of Object.entries(recipes))
    await farm.add(name, fakeRecipe(name, description));
  expect((await farm.once()).code).toBe(0);
  farm.cron();
  farm.pass = async (hours) => {
    const end = farm.clock.now() + hours * HOUR;
    await farm.until(() => farm.clock.now() > end);
    return await farm.newContainers();
  };
  await farm.pass(1.5);
  return farm;
}

const library = (distribution, version) =>
  distribution.release('libf', { version, library: 'libf.so.$pkgver' });
const kernel = (distribution, version) => distribution.release('kern', { version });
const linked = { depends: ['libf'], links: ['f'] };

test('an unchanged distribution costs one conditional request an hour, and no container', async () => {
  const farm = await watching({ app: linked }, library);
  farm.distribution.answers.length = 0;
  expect(await farm.pass(3)).toEqual([]);
  expect(farm.distribution.answers).toEqual([304, 304, 304]);
});

test.each([
  ['lost a library', linked, library],
  ['pins a version that is gone', { makedepends: ['kern'], pins: ['kern'] }, kernel],
])('a target that %s is rebuilt within the hour, and no other', async (_name, app, release) => {
  const farm = await watching({ app, other: {} }, release);
  release(farm.distribution, '2');
  const start = farm.clock.now();
  expect((await farm.untilLogs(1, 2))[1].start_time * 1000 - start).toBeLessThan(1.1 * HOUR);
  expect(await farm.pass(1.2)).toEqual(['survey', 'build']);
  expect(await farm.listing()).toEqual(['app-1.0-1.1', 'other-1.0-1']);
  expect((await farm.server.api('GET', '/api/v1/staging')).broken).toEqual([]);
});

test.each([
  ['fails', { depends: ['kern<2'] }],
  ['cures nothing', { runtime: ['kern<2'] }],
])('a rebuild that %s is reported, and not repeated', async (_name, app) => {
  const farm = await watching({ app }, kernel);
  kernel(farm.distribution, '2');
  expect(await farm.pass(1.2)).toEqual(['survey', 'build']);
  farm.distribution.release('unrelated');
  expect(await farm.pass(3)).toEqual(['survey']);
  expect((await farm.server.api('GET', '/api/v1/staging')).broken).toMatchObject([
    { name: 'app', reason: expect.stringContaining('needs kern<2') },
  ]);
});

test('while the mirror is down, the last index is used', async () => {
  const farm = await watching({ app: {} }, kernel);
  kernel(farm.distribution, '2');
  farm.distribution.isDown = true;
  await farm.pass(1.2);
  expect((await farm.server.api('GET', '/api/v1/staging')).indexed).toEqual(['x86_64']);
  farm.distribution.isDown = false;
  expect(await farm.pass(1.2)).toEqual(['survey']);
});
