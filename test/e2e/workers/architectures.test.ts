import { expect, test } from 'vitest';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { mostAtOnce, piEngine, startTwoArchFarm } from '../../support/two-archs.js';

const armBuildsOn = (engine) =>
  engine.events.filter(({ action, spec }) => action === 'start' && spec.platform && spec.labels['vieter.job'])
    .length;

test('a worker serves two architectures under one cap, and leaves the emulated one to a native worker', async () => {
  const farm = await startTwoArchFarm();
  await farm.useRedis();
  const box = await farm.worker('box');
  const add = (name) =>
    farm.add(name, fakeRecipe(name, { arch: ['x86_64', 'aarch64'] }), { arch: 'x86_64,aarch64' });
  const published = async () =>
    (await farm.once()).summary.filter(({ outcome }) => outcome === 'published').length;
  for (const name of ['one', 'two']) await add(name);
  expect(await published()).toBe(4);
  expect(mostAtOnce(farm.engine)).toBe(1);

  const pi = await farm.worker('pi', { arch: 'aarch64' }, piEngine(farm));
  await box.waitFor(/Leaving aarch64 to pi/);
  const before = armBuildsOn(farm.engine);
  for (const name of ['three', 'four']) await add(name);
  expect([await published(), armBuildsOn(farm.engine)]).toEqual([4, before]);

  await pi.stop();
  await add('five');
  expect([await published(), armBuildsOn(farm.engine)]).toEqual([2, before + 1]);
});
