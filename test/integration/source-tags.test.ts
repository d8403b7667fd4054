import { expect, test } from 'vitest';
import { fakeRecipe, followingCommits } from '../support/fake-recipe.js';
import { git } from '../support/git-host.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

test('a tag on a commit that was built gives the tagged version, and one elsewhere costs one quiet check', async () => {
  const farm = await startInProcessFarm();
  const tag = (...args) => git(farm.git.folder('upstream'), 'tag', ...args);
  const outcome = async () => (await farm.once()).outcomes.a;
  const first = farm.git.commit('upstream', { file: '1' });
  tag('1.0');
  const second = farm.git.commit('upstream', { file: '2' });
  farm.git.commit('upstream', { file: '3' });
  const id = await farm.add(
    'a',
    fakeRecipe('a', { ...followingCommits(farm.git.url('upstream')), pkgver: { describe: 'upstream' } }),
  );
  expect(await outcome()).toBe('published 1.0.r2-1');
  tag('1.1', second);
  expect(await outcome()).toBe('published 1.1.r1-1');
  tag('1.2');
  expect(await outcome()).toBe('published 1.2.r0-1');

  tag('1.0.1', first);
  expect(await outcome()).toBe('skipped 1.2.r0-1');
  expect(await farm.logs(id)).toHaveLength(3);
  const asked = farm.git.asked('upstream');
  expect(await outcome()).toBe('unchanged 1.2.r0-1');
  expect(farm.git.asked('upstream')).toBe(asked + 1);
});
