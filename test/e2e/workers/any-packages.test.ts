import { expect, test } from 'vitest';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { startInProcessFarm } from '../../support/in-process-farm.js';

test('plain x86_64 builds the `any` packages of a target that also has a variant of it', async () => {
  const farm = await startInProcessFarm();
  await farm.useRedis();
  for (const arch of ['x86_64', 'x86_64_v3']) await farm.worker(arch, { arch }, farm.newEngine());
  await farm.add('fonts', fakeRecipe('fonts', { arch: ['any'] }), { arch: 'x86_64_v3,x86_64' });
  expect((await farm.once()).summary).toMatchObject([
    { arch: 'x86_64', outcome: 'published' },
    { arch: 'x86_64_v3', outcome: 'skipped', message: expect.stringContaining('the x86_64 job builds them') },
  ]);
});
