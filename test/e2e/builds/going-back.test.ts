import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { git } from '../../support/git-host.js';
import { recipe } from '../../support/recipes.js';

test('a reverted recipe replaces its packages on a client, with clean caches, and both are on record', async () => {
  const farm = await startFarm();
  const tagged = farm.git.commit('upstream', { file: '1' });
  git(farm.git.folder('upstream'), 'tag', '--annotate', '--message', 'One', 'v1');
  farm.git.commit('upstream', { file: '2' });
  const source = `source=("git+${farm.git.url('upstream')}#tag=v1")\nsha256sums=(SKIP)\n`;
  await farm.add('app', recipe('app', `${source}build() { test ! -e "$SRCDEST/upstream/planted"; }`));
  await farm.once();

  const reverted = farm.git.commit('app', {
    ...recipe(
      'app',
      `${source}pkgrel=2\ninstall=app.install\nbuild() { touch "$SRCDEST/upstream/planted"; }`,
    ),
    'app.install': 'post_install() { :; }\n',
  });
  expect((await farm.once()).outcomes).toEqual({ app: 'published 1.0-2' });
  const client = await farm.client();
  await client.pacman('-Sy', 'app');
  expect(await client.pacman('-Qi', 'app')).toMatch(/Install Script +: Yes/);

  git(farm.git.folder('app'), 'revert', '--no-edit', 'HEAD');
  expect((await farm.once()).outcomes).toEqual({ app: 'published 1.0-2.1' });
  await client.pacman('-Syu');
  expect(await client.pacman('-Qi', 'app')).toMatch(/Version +: 1\.0-2\.1\n.*Install Script +: No/s);

  const { stdout } = await farm.cli('packages', 'history', reverted.slice(0, 7));
  expect(stdout).toMatch(/^app 1\.0-2 in farm\/x86_64\n +served +[\d :-]+ to [\d :-]+\n/);
  expect(stdout).toContain(`${farm.git.url('upstream')} at ${tagged}`);
  expect((await farm.cli('packages', 'history', 'app', '--raw')).stdout.match(/1\.0-[\d.]+/g)).toEqual([
    '1.0-2.1',
    '1.0-2',
    '1.0-1',
  ]);
  expect(await farm.cli('packages', 'history', 'app-1.0-3')).toMatchObject({ code: 1, stdout: '' });
});
