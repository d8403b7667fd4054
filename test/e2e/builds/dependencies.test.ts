import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startDistribution } from '../../support/distribution.js';
import { BASE_IMAGE, docker } from '../../support/docker.js';
import { startFarm } from '../../support/farm.js';
import { appRecipe, libraryRecipe, recipe } from '../../support/recipes.js';

const FAILS = 'build() { false; }';

test('a failed dependency blocks a dependent, unless its published version serves', async () => {
  const farm = await startFarm({ max_concurrent_builds: 2 });
  await farm.add('lib', recipe('lib', 'provides=("virtual=$pkgver")'));
  await farm.once();

  farm.git.commit('lib', recipe('lib', `provides=("virtual=$pkgver")\n${FAILS}`, '2.0'));
  await farm.add(
    'modest',
    recipe('modest', "makedepends=('virtual>=1')\nbuild() { test -f /usr/share/lib.txt; }"),
  );
  const eager = await farm.add('eager', recipe('eager', "checkdepends=('lib>=2')\ncheck() { :; }"));
  const { outcomes, messages } = await farm.once();
  expect(outcomes).toEqual({ lib: 'failed 2.0-1', modest: 'published 1.0-1', eager: 'blocked 1.0-1' });
  expect(messages.eager).toBe('Blocked by lib #1: nothing published provides lib>=2.');
  expect(await farm.logs(eager)).toMatchObject([{ outcome: 'blocked', exit_code: 1 }]);

  // The blocked target is not due, and is built as soon as what it lacked is there.
  farm.git.commit('lib', recipe('lib', '', '2.1'));
  await farm.queue(1);
  await farm.cron().waitFor(/\[eager #3\] published 1\.0-1/);
});

test('a cycle is named, and stalls nothing else', async () => {
  const farm = await startFarm({ max_concurrent_builds: 2 });
  await farm.add('hen', recipe('hen', 'depends=(egg)'));
  await farm.add('egg', recipe('egg', 'depends=(hen)'));
  await farm.add('other', recipe('other'));
  const { outcomes, output } = await farm.once();
  expect(outcomes).toEqual({ hen: 'blocked 1.0-1', egg: 'blocked 1.0-1', other: 'published 1.0-1' });
  expect(output).toMatch(/A dependency cycle: (hen #1, egg #2|egg #2, hen #1)/);
});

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
