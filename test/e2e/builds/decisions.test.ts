import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { git } from '../../support/git-host.js';
import { following, pkgbuild, recipe } from '../../support/recipes.js';

test('in a monorepo, only a change under the path or behind its links counts', async () => {
  const farm = await startFarm();
  const withNote = 'source=(note)\nsha256sums=(SKIP)';
  farm.git.commit('mono', {
    'a/PKGBUILD': pkgbuild('a', withNote),
    'a/.SRCINFO': 'pkgbase = stale\n\tpkgver = 9\n\tpkgrel = 9\n\tarch = any\n\npkgname = stale\n',
    'a/note': { link: '../common/note' },
    'common/note': 'one',
    'arm/PKGBUILD': pkgbuild('arm', 'arch=(aarch64)'),
  });
  const a = await farm.add('mono', undefined, { path: 'a' });
  await farm.add('mono', undefined, { path: 'arm' });
  const first = await farm.once();
  expect(first).toMatchObject({ code: 0, outcomes: { a: 'published 1.0-1', arm: 'skipped 1.0-1' } });
  expect(first.messages.arm).toBe('The recipe is for aarch64, not x86_64.');
  await farm.newContainers();

  const requestsIn = async (pass) => {
    const before = farm.git.asked('mono');
    expect((await pass()).outcomes).toEqual({ a: 'unchanged 1.0-1', arm: 'unchanged' });
    return farm.git.asked('mono') - before;
  };
  farm.git.commit('mono', { README: 'elsewhere' });
  expect(await requestsIn(farm.once)).toBe(2);
  expect(await requestsIn(farm.once)).toBe(1);
  expect(await farm.newContainers()).toEqual([]);

  farm.git.commit('mono', { 'common/note': 'two' });
  const { outcomes } = await farm.once();
  expect(outcomes).toEqual({ a: 'skipped 1.0-1', arm: 'unchanged' });
  const logs = await farm.logs(a);
  expect(logs.map(({ outcome }) => outcome)).toEqual(['published', 'skipped']);
  expect(logs[1].text).toContain(`To build it anyway: vieter targets build ${a} --remote --force`);
  expect(logs[1].text).not.toContain('Making package');
});

test('branches are watched, and tags and commits are not', async () => {
  const farm = await startFarm();
  const pinned = farm.git.commit('pinned', { file: '1' });
  git(farm.git.folder('pinned'), 'tag', 'v1');
  farm.git.commit('moving', { file: '1' });
  farm.git.commit('moving', { file: '2' }, 'next');
  const body = `
source=("tagged::git+${farm.git.url('pinned')}#tag=v1" "fixed::git+${farm.git.url('pinned')}#commit=${pinned}")
source_x86_64=("git+${farm.git.url('moving')}#branch=next")
source_aarch64=("git+${farm.git.url('absent')}")
sha256sums=(SKIP SKIP)
sha256sums_x86_64=(SKIP)
sha256sums_aarch64=(SKIP)
arch=(x86_64 aarch64)
prepare() { echo prepared >>prepare-count; }
pkgver() { cat moving/file; }
check() { echo "prepare ran $(wc -l <prepare-count) time"; }`;
  const id = await farm.add('vcs', recipe('vcs', body));
  expect((await farm.once()).outcomes).toEqual({ vcs: 'published 2-1' });
  expect((await farm.logs(id))[0].text).toContain('prepare ran 1 time');

  farm.git.commit('pinned', { file: '2' });
  farm.git.commit('moving', { file: '5' });
  const asked = farm.git.asked('pinned');
  expect((await farm.once()).outcomes).toEqual({ vcs: 'unchanged 2-1' });
  expect(farm.git.asked('pinned')).toBe(asked);

  // 10 is after 2 for vercmp, and before it as text.
  farm.git.commit('moving', { file: '10' }, 'next');
  expect((await farm.once()).outcomes).toEqual({ vcs: 'published 10-1' });
  expect((await farm.logs(id))[1].text).toContain('Updating moving git repo');
  expect(farm.git.asked('absent')).toBe(0);
});

test('a version that git cannot show is checked in a container, quietly', async () => {
  const farm = await startFarm();
  farm.git.files['/latest'] = '1';
  const id = await farm.add('blind', recipe('blind', `pkgver() { curl -sf ${farm.git.url('latest')}; }`));
  expect((await farm.once()).outcomes).toEqual({ blind: 'published 1-1' });
  expect((await farm.once()).outcomes).toEqual({ blind: 'skipped 1-1' });
  farm.git.files['/latest'] = '2';
  expect((await farm.once()).outcomes).toEqual({ blind: 'published 2-1' });
  expect((await farm.logs(id)).map(({ version }) => version)).toEqual(['1-1', '2-1']);
});

test('with no record, what the server has is skipped without compiling', async () => {
  const farm = await startFarm({ max_concurrent_builds: 2 });
  const compile = 'build() { echo COMPILING; }';
  farm.git.commit('upstream', { file: '1' });
  const ids = [
    await farm.add('fixed', recipe('fixed', compile)),
    await farm.add('moving', recipe('moving', compile + following(farm.git.url('upstream')))),
  ];
  expect((await farm.once()).code).toBe(0);
  rmSync(join(farm.dataDir, 'cron/state.sqlite'));

  expect((await farm.once()).outcomes).toEqual({ fixed: 'skipped 1.0-1', moving: 'skipped r1-1' });
  for (const id of ids)
    expect((await farm.logs(id)).map(({ text }) => text.includes('COMPILING'))).toEqual([true, false]);
  await farm.newContainers();
  expect((await farm.once()).outcomes).toEqual({ fixed: 'unchanged 1.0-1', moving: 'unchanged r1-1' });
  expect(await farm.newContainers()).toEqual([]);
});

test('no file name returns with other bytes: not after a delete, a rollback or a force', async () => {
  const farm = await startFarm();
  const id = await farm.add('a', recipe('a'));
  await farm.once();
  await farm.server.api('DELETE', '/farm/x86_64/a');
  expect((await farm.once()).outcomes).toEqual({ a: 'published 1.0-1.1' });

  farm.git.commit('a', recipe('a', '', '2.0'));
  await farm.once();
  expect((await farm.cli('repos', 'rollback', 'farm', 'x86_64', 'a')).code).toBe(0);
  const held = await farm.once();
  expect(held.outcomes).toEqual({ a: 'skipped 1.0-1.1' });
  expect(held.messages.a).toContain('2.0-1 was withdrawn by a rollback');
  expect((await farm.once()).outcomes).toEqual({ a: 'unchanged 1.0-1.1' });

  await farm.queue(id, true);
  await farm.cron().waitFor(/published 2\.0-1\.1/);
  expect(await farm.listing()).toEqual(['a-2.0-1.1']);
});
