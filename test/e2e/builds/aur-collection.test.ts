import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startAurHost } from '../../support/aur.js';
import { startDistribution } from '../../support/distribution.js';
import { startFarm } from '../../support/farm.js';
import { git, writeFiles } from '../../support/git-host.js';
import { scratchFolder, until } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';
import { startWebhook } from '../../support/webhook.js';

/** Its package tells its colour, and which versions of its dependencies it was built with. */
const app = (version, depends) =>
  recipe(
    'app',
    `depends=(${depends})

package() {
  install -d "$pkgdir/usr/share"
  local colour=red
  echo "$colour" $(pacman -Q "\${depends[@]}") >"$pkgdir/usr/share/app.txt"
}`,
    version,
  );

test('an AUR collection goes through a patch, a new dependency, a deletion and a move to the distribution', async () => {
  const [aur, distribution, hook] = await Promise.all([startAurHost(), startDistribution(), startWebhook()]);
  const settings = { ...distribution.settings, aur_url: aur.address };
  const farm = await startFarm(settings, { notify_url: hook.address });
  for (const { close } of [aur, distribution]) farm.atEnd(close);
  const cli = async (...args) => {
    const { code, stdout, stderr } = await farm.cli(...args);
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };
  const pass = async () => (await farm.once()).outcomes;

  aur.push('lib', recipe('lib'));
  aur.push('app', app('1.0', 'lib'), { Depends: ['lib'] });
  await cli('aur', 'add', 'farm', 'app');
  const work = scratchFolder('work');
  await cli('targets', 'checkout', 'app', join(work, 'app'), '--upstream');
  writeFiles(work, { 'app/PKGBUILD': app('1.0', 'lib').PKGBUILD.replace('=red', '=blue') });
  writeFiles(work, { 'blue.patch': `${git(join(work, 'app'), 'diff')}\n` });
  await cli('targets', 'edit', 'app', '--patch', join(work, 'blue.patch'), '--review', 'off');
  expect(await pass()).toEqual({ lib: 'published 1.0-1', app: 'published 1.0-1' });
  const client = await farm.client();
  const installed = async () => {
    await client.pacman('-Syyu', 'app');
    return await client.run('cat', '/usr/share/app.txt');
  };
  expect(await installed()).toBe('blue lib 1.0-1');

  // The update needs a package that the farm lacks, which waits for a person.
  aur.push('codec', recipe('codec'));
  aur.push('app', app('2.0', 'lib codec'));
  expect((await pass()).app).toBe('failed 2.0-1');
  const [review] = (await cli('--raw', 'review', 'list')).split('\t');
  expect(await cli('review', 'show', review)).toContain('app needs codec');
  expect(await farm.listing()).toEqual(['app-1.0-1', 'lib-1.0-1']);
  await cli('review', 'approve', review);
  expect(await pass()).toMatchObject({ codec: 'published 1.0-1', app: 'published 2.0-1' });
  expect(await installed()).toBe('blue lib 1.0-1 codec 1.0-1');

  // One dependency is deleted. The other is taken into the distribution, and so leaves the AUR too.
  await distribution.release(recipe('lib', '', '3.0'));
  for (const name of ['codec', 'lib']) aur.packages.delete(name);
  aur.push('app', app('3.0', 'lib codec'));
  expect(await pass()).toEqual({ lib: 'unchanged 1.0-1', codec: 'unchanged 1.0-1', app: 'published 3.0-1' });
  expect(await installed()).toBe('blue lib 3.0-1 codec 1.0-1');
  const status = await cli('status');
  expect(status).toMatch(/lib +is now in the distribution, as lib 3\.0-1/);
  expect(status).toMatch(/codec +was deleted from the AUR/);

  await cli('targets', 'remove', 'lib', '--packages');
  aur.push('app', app('4.0', 'lib'));
  expect(await cli('targets', 'prune')).toContain('nothing to prune');
  expect(await pass()).toEqual({ codec: 'unchanged 1.0-1', app: 'published 4.0-1' });
  expect(await cli('targets', 'prune')).toMatch(/codec +farm +removed/);
  expect([await farm.listing(), await installed()]).toEqual([['app-4.0-1'], 'blue lib 3.0-1']);

  await until(() => hook.alerts.length >= 5);
  expect(hook.alerts.map(({ event, target }) => `${target.name} ${event}`).sort()).toEqual([
    'app failing',
    'app recovered',
    'codec deleted',
    'codec held',
    'lib in-distribution',
  ]);
});
