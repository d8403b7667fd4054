import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { appRecipe, following, libraryFunctions, librarySource, recipe } from '../../support/recipes.js';

test('an app follows its library through a soname bump, and keeps running on a client', async () => {
  const farm = await startFarm({ max_concurrent_builds: 2 });
  farm.git.commit('upstream', librarySource(1));
  const app = await farm.add('app', appRecipe());
  await farm.add(
    'libanswer',
    recipe('libanswer', following(farm.git.url('upstream')) + libraryFunctions('upstream')),
  );

  expect((await farm.once()).outcomes).toEqual({ app: 'published 1.0-1', libanswer: 'published r1-1' });
  expect(await farm.logs(app)).toHaveLength(1);
  const client = await farm.client();
  await client.pacman('-Sy', 'app');
  expect(await client.run('app')).toBe('answer 1');

  expect(await farm.newContainers()).toEqual(['inspect', 'inspect', 'build', 'build']);
  expect((await farm.once()).outcomes).toEqual({ app: 'unchanged 1.0-1', libanswer: 'unchanged r1-1' });
  expect(await farm.newContainers()).toEqual([]);
  expect(await farm.logs(app)).toHaveLength(1);

  farm.git.commit('upstream', librarySource(2));
  const bump = await farm.once();
  expect(bump.outcomes).toEqual({ app: 'published 1.0-1.1', libanswer: 'published r2-1' });
  expect(bump.lines.filter(({ outcome }) => outcome).map(({ target }) => target)).toEqual([
    'libanswer',
    'app',
  ]);
  expect(bump.output).toMatch(/Building( on the-worker)?: libanswer no longer ships libanswer\.so\.1/);
  await client.pacman('-Syu');
  expect(await client.run('pacman', '-Q', 'app', 'libanswer')).toBe('app 1.0-1.1\nlibanswer r2-1');
  expect(await client.run('app')).toBe('answer 2');

  // The raised release stands, until upstream has a later version.
  expect((await farm.once()).outcomes).toEqual({ app: 'unchanged 1.0-1.1', libanswer: 'unchanged r2-1' });
  farm.git.commit('app', appRecipe('1.1'));
  expect((await farm.once()).outcomes.app).toBe('published 1.1-1');
});
