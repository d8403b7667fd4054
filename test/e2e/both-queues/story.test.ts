import { expect, test } from 'vitest';
import { fakeRecipe, followingCommits } from '../../support/fake-recipe.js';
import { startInProcessFarm } from '../../support/in-process-farm.js';

const appAt = (version) => fakeRecipe('app', { version, depends: ['libanswer'], links: ['answer'] });

test('an app is built after its library, and once more after a soname bump', async () => {
  const farm = await startInProcessFarm({ max_concurrent_builds: 2 });
  farm.git.commit('upstream', { file: '1' });
  const app = await farm.add('app', appAt('1.0'));
  await farm.add(
    'libanswer',
    fakeRecipe('libanswer', {
      ...followingCommits(farm.git.url('upstream')),
      library: 'libanswer.so.$pkgver',
    }),
  );

  expect((await farm.once()).outcomes).toEqual({ app: 'published 1.0-1', libanswer: 'published r1-1' });
  expect(await farm.logs(app)).toHaveLength(1);

  expect(await farm.newContainers()).toEqual(['build', 'build', 'build']);
  expect((await farm.once()).outcomes).toEqual({ app: 'unchanged 1.0-1', libanswer: 'unchanged r1-1' });
  expect(await farm.newContainers()).toEqual([]);
  expect(await farm.logs(app)).toHaveLength(1);

  farm.git.commit('upstream', { file: '2' });
  const bump = await farm.once();
  expect(bump.outcomes).toEqual({ app: 'published 1.0-1.1', libanswer: 'published r2-1' });
  expect(bump.lines.filter(({ outcome }) => outcome).map(({ target }) => target)).toEqual([
    'libanswer',
    'app',
  ]);
  expect(bump.output).toMatch(
    /Building( on the-worker)?: a staged set waits for it, since app .* needs libanswer\.so\.r1/,
  );
  expect(await farm.listing()).toEqual(['app-1.0-1.1', 'libanswer-r2-1']);

  // The raised release stands, until upstream has a later version.
  expect((await farm.once()).outcomes).toEqual({ app: 'unchanged 1.0-1.1', libanswer: 'unchanged r2-1' });
  farm.git.commit('app', appAt('1.1'));
  expect((await farm.once()).outcomes.app).toBe('published 1.1-1');
});
