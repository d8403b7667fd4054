import { expect, test } from 'vitest';
import { fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

test('limits that have no effect are logged once, however many jobs run', async () => {
  const farm = await startInProcessFarm({ build_cpus: 1, max_concurrent_builds: 3 });
  farm.engine.ignoredLimits = async () => ({ limits: ['cpus'], fix: 'Delegate it.' });
  for (const name of ['a', 'b', 'c']) await farm.add(name, fakeRecipe(name));
  const { outcomes, output } = await farm.once();
  expect(Object.values(outcomes)).toEqual(Array(3).fill('published 1.0-1'));
  expect(output.match(/build_cpus has no effect.*Delegate it/g)).toHaveLength(1);
});
