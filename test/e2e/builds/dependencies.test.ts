import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startDistribution } from '../../support/distribution.js';
import { BASE_IMAGE, docker } from '../../support/docker.js';
import { startFarm } from '../../support/farm.js';
import { publishNew } from '../../support/packages.js';
import { appRecipe, libraryRecipe, recipe } from '../../support/recipes.js';

test('a library bump in the distribution raises the release once, also of a package that was adopted', async () => {
  const distribution = await startDistribution();
  const farm = await startFarm(distribution.settings);
  farm.atEnd(distribution.close);
  await distribution.release(libraryRecipe(1));
  await farm.add('app', appRecipe());
  expect((await farm.once()).outcomes).toEqual({ app: 'published 1.0-1' });
  rmSync(join(farm.dataDir, 'cron/state.sqlite'));
  expect((await farm.once()).outcomes).toEqual({ app: 'skipped 1.0-1' });
  await farm.newContainers();

  const aDayLater = { image_rebuild_frequency: 0.01 };
  await distribution.release(libraryRecipe(2));
  const bump = await farm.once(aDayLater);
  expect(bump.outcomes).toEqual({ app: 'published 1.0-1.1' });
  expect(bump.output).toContain('libanswer no longer ships libanswer.so.1');
  expect(await farm.newContainers()).toEqual(['survey', 'build']);
  expect((await farm.once(aDayLater)).outcomes).toEqual({ app: 'unchanged 1.0-1.1' });
});

test('a new Python rebuilds a module in the farm, though it is not due', async () => {
  const python = (version) =>
    recipe(
      'python',
      'package() { install -Dm755 /dev/null "$pkgdir/usr/bin/python3"; install -Dm644 /dev/null "$pkgdir/usr/lib/python$pkgver/os.py"; }',
      version,
    );
  const module =
    'arch=(any)\ndepends=(python)\npackage() { install -Dm644 /dev/null "$pkgdir$(echo /usr/lib/python3.1?)/site-packages/m.py"; }';
  const farm = await startFarm();
  const interpreter = await farm.add('python', python('3.12'));
  await farm.add('module', recipe('module', module), { repo: 'modules' });
  expect((await farm.once()).code).toBe(0);

  farm.git.commit('python', python('3.13'));
  await farm.queue(interpreter);
  await farm.cron().waitFor(/python no longer ships python3\.12.*\[module #2\] published 1\.0-1\.1/s);
  const [entry] = await farm.server.database('modules', 'x86_64', 'files');
  expect(entry.files).toContain('usr/lib/python3.13/site-packages/m.py');
});

test('downloads are shared between builds, bounded, and of no use to a poisoner', async () => {
  const distribution = await startDistribution();
  const farm = await startFarm(distribution.settings);
  farm.atEnd(distribution.close);
  await distribution.release(recipe('tool'));
  const build = async (version, settings = {}) => {
    farm.git.commit(
      'user',
      recipe('user', 'makedepends=(tool)\nbuild() { grep -x 1.0 /usr/share/tool.txt; }', version),
    );
    expect((await farm.once(settings)).outcomes).toEqual({ user: `published ${version}-1` });
  };
  const inCache = (script) =>
    docker(
      'run',
      '--rm',
      '-v',
      `vieter-${farm.owner()}-pacman:/c`,
      '-w',
      '/c',
      BASE_IMAGE,
      'bash',
      '-c',
      script,
    );
  await farm.add('user');
  await build('1');
  await build('2');
  expect(distribution.downloads('tool')).toBe(1);

  // As a recipe with root could: another valid package under the wanted name.
  await inCache(
    'cp /srv/core/git-*.zst tool-1.0-1-x86_64.pkg.tar.zst && mkfifo tool-1.0-1-x86_64.pkg.tar.zst.sig',
  );
  await build('3');
  expect(distribution.downloads('tool')).toBe(2);

  await build('4', { pacman_cache_size: 100, target_cache_size: 0 });
  expect(await inCache('ls')).toBe('');
  expect(await farm.volumes()).toEqual([`vieter-${farm.owner()}-pacman`]);
});

test("a provider that the recipe names serves for its virtual dependency, in place of pacman's own choice", async () => {
  const farm = await startFarm();
  for (const [name, rival] of [
    ['first', 'second'],
    ['second', 'first'],
  ])
    await publishNew(farm.server, name, '1-1', {
      repo: 'farm',
      fields: { provides: 'virtual', conflict: rival },
    });
  const id = await farm.add('a', recipe('a', 'depends=(second)\nmakedepends=(virtual)'));
  expect((await farm.once()).outcomes).toEqual({ a: 'published 1.0-1' });
  expect((await farm.logs(id))[0].text).toContain('one at a time');
});
