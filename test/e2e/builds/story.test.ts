import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { appRecipe, following, libraryFunctions, librarySource, recipe } from '../../support/recipes.js';

test('an app follows its library through a soname bump, and keeps running on a client', async () => {
  const farm = await startFarm({ max_concurrent_builds: 2 });
  farm.git.commit('upstream', librarySource(1));
  await farm.add('app', appRecipe());
  const library = await farm.add(
    'libanswer',
    recipe('libanswer', following(farm.git.url('upstream')) + libraryFunctions('upstream')),
  );

  expect((await farm.once()).outcomes).toEqual({ app: 'published 1.0-1', libanswer: 'published r1-1' });
  const client = await farm.client();
  await client.pacman('-Sy', 'app');
  expect(await client.run('app')).toBe('answer 1');

  farm.git.commit('upstream', librarySource(2));
  const bump = await farm.once();
  expect(bump.outcomes).toEqual({ app: 'published 1.0-1.1', libanswer: 'published r2-1' });
  expect((await farm.logs(library))[1].text).toContain('Updating upstream git repo');
  await client.pacman('-Syu');
  expect(await client.run('pacman', '-Q', 'app', 'libanswer')).toBe('app 1.0-1.1\nlibanswer r2-1');
  expect(await client.run('app')).toBe('answer 2');
});
