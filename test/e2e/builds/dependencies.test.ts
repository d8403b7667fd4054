import { expect, test } from 'vitest';
import { startDistribution } from '../../support/distribution.js';
import { BASE_IMAGE } from '../../support/docker.js';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { startFarm } from '../../support/farm.js';
import { makePackage } from '../../support/packages.js';
import { must } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';

test('downloads are shared between builds, bounded, and of no use to a poisoner', async () => {
  const distribution = await startDistribution();
  const farm = await startFarm(distribution.settings);
  farm.atEnd(distribution.close);
  await distribution.release(fakeRecipe('tool', { split: { tool: {}, other: {} } }));
  const build = async (version, settings = {}) => {
    farm.git.commit(
      'user',
      recipe('user', 'makedepends=(tool other)\nbuild() { grep -x 1.0 /usr/share/tool.txt; }', version),
    );
    expect((await farm.once(settings)).outcomes).toEqual({ user: `published ${version}-1` });
  };
  const inCache = (script, input = undefined) => {
    const options = ['--rm', '-i', '-v', `vieter-${farm.owner()}-pacman:/c`, '-w', '/c'];
    return must('docker', ['run', ...options, BASE_IMAGE, 'bash', '-c', script], { input });
  };
  await farm.add('user');
  await build('1');
  await build('2');
  expect(distribution.downloads('tool')).toBe(1);

  // As a recipe with root could: another valid package under a wanted name, and a file whose reader hangs.
  const [tool, other] = ['tool', 'other'].map((name) => `${name}-1.0-1-x86_64.pkg.tar.zst`);
  await inCache(`cat >${tool} && rm ${other} && mkfifo ${other}`, await makePackage('tool'));
  await build('3');
  expect(distribution.downloads('tool')).toBe(2);

  await build('4', { pacman_cache_size: 100, target_cache_size: 0 });
  expect(await inCache('ls')).toBe('');
  expect(await farm.volumes()).toEqual([`vieter-${farm.owner()}-pacman`]);
});

test("a provider that the recipe names serves for its virtual dependency, in place of pacman's own choice", async () => {
  const distribution = await startDistribution();
  const farm = await startFarm(distribution.settings);
  farm.atEnd(distribution.close);
  const rivalOf = (name) => ({ provides: ['virtual'], conflicts: [name] });
  const split = { first: rivalOf('second'), second: rivalOf('first') };
  await distribution.release(fakeRecipe('rivals', { split }));
  const id = await farm.add('a', recipe('a', 'depends=(second)\nmakedepends=(virtual)'));
  expect((await farm.once()).outcomes).toEqual({ a: 'published 1.0-1' });
  expect((await farm.logs(id))[0].text).toContain('one at a time');
});
