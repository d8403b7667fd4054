import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fakeRecipe, followingCommits } from '../support/fake-recipe.js';
import { git } from '../support/git-host.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

test('in a monorepo, only a change under the path or behind its links counts', async () => {
  const farm = await startInProcessFarm();
  farm.git.commit('mono', {
    'a/PKGBUILD': fakeRecipe('a', { source: ['note'] }).PKGBUILD,
    'a/.SRCINFO': 'pkgbase = stale\n\tpkgver = 9\n\tpkgrel = 9\n\tarch = any\n\npkgname = stale\n',
    'a/note': { link: '../common/note' },
    'common/note': 'one',
    'arm/PKGBUILD': fakeRecipe('arm', { arch: ['aarch64'] }).PKGBUILD,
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
  expect(logs.map(({ text }) => text.includes('Making package'))).toEqual([true, false]);
});

test('branches are watched, and tags and commits are not', async () => {
  const farm = await startInProcessFarm();
  const pinned = farm.git.commit('pinned', { file: '1' });
  git(farm.git.folder('pinned'), 'tag', 'v1');
  farm.git.commit('moving', { file: '1' });
  farm.git.commit('moving', { file: '2' }, 'next');
  const description = {
    arch: ['x86_64', 'aarch64'],
    source: [
      `tagged::git+${farm.git.url('pinned')}#tag=v1`,
      `fixed::git+${farm.git.url('pinned')}#commit=${pinned}`,
    ],
    source_x86_64: [`git+${farm.git.url('moving')}#branch=next`],
    source_aarch64: [`git+${farm.git.url('absent')}`],
    prepare: [{ print: 'prepared' }],
    pkgver: { file: 'moving/file' },
  };
  const id = await farm.add('vcs', fakeRecipe('vcs', description));
  expect((await farm.once()).outcomes).toEqual({ vcs: 'published 2-1' });
  expect((await farm.logs(id))[0].text.match(/^prepared$/gm)).toHaveLength(1);

  farm.git.commit('pinned', { file: '2' });
  farm.git.commit('moving', { file: '5' });
  const asked = farm.git.asked('pinned');
  expect((await farm.once()).outcomes).toEqual({ vcs: 'unchanged 2-1' });
  expect(farm.git.asked('pinned')).toBe(asked);

  // 10 is after 2 for vercmp, and before it as text.
  farm.git.commit('moving', { file: '10' }, 'next');
  expect((await farm.once()).outcomes).toEqual({ vcs: 'published 10-1' });
  expect(farm.git.asked('absent')).toBe(0);
});

test('a version that git cannot show is checked in a container, quietly', async () => {
  const farm = await startInProcessFarm();
  farm.git.files['/latest'] = '1';
  const id = await farm.add('blind', fakeRecipe('blind', { pkgver: { url: farm.git.url('latest') } }));
  expect((await farm.once()).outcomes).toEqual({ blind: 'published 1-1' });
  expect((await farm.once()).outcomes).toEqual({ blind: 'skipped 1-1' });
  farm.git.files['/latest'] = '2';
  expect((await farm.once()).outcomes).toEqual({ blind: 'published 2-1' });
  expect((await farm.logs(id)).map(({ version }) => version)).toEqual(['1-1', '2-1']);
});

test('with no record, what the server has is skipped without compiling', async () => {
  const farm = await startInProcessFarm({ max_concurrent_builds: 2 });
  const compile = { build: [{ print: 'COMPILING' }] };
  farm.git.commit('upstream', { file: '1' });
  const ids = [
    await farm.add('fixed', fakeRecipe('fixed', compile)),
    await farm.add(
      'moving',
      fakeRecipe('moving', { ...compile, ...followingCommits(farm.git.url('upstream')) }),
    ),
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
  const farm = await startInProcessFarm();
  const id = await farm.add('a', fakeRecipe('a'));
  await farm.once();
  await farm.server.api('DELETE', '/farm/x86_64/a');
  expect((await farm.once()).outcomes).toEqual({ a: 'published 1.0-1.1' });

  farm.git.commit('a', fakeRecipe('a', { version: '2.0' }));
  await farm.once();
  await farm.server.api('POST', '/api/v1/repos/farm/x86_64/packages/a/rollback');
  const held = await farm.once();
  expect(held.outcomes).toEqual({ a: 'skipped 1.0-1.1' });
  expect(held.messages.a).toContain('2.0-1 was withdrawn by a rollback');
  expect((await farm.once()).outcomes).toEqual({ a: 'unchanged 1.0-1.1' });

  await farm.queue(id, true);
  await farm.cron().waitFor(/published 2\.0-1\.1/);
  expect(await farm.listing()).toEqual(['a-2.0-1.1']);
});

test('`cron --once` serves the requests that wait, also for a paused target', async () => {
  const farm = await startInProcessFarm();
  const [forced, paused, idle] = [
    await farm.add('forced', fakeRecipe('forced')),
    await farm.add('paused', fakeRecipe('paused')),
    await farm.add('idle', fakeRecipe('idle')),
  ];
  for (const id of [paused, idle]) await farm.server.api('POST', `/api/v1/targets/${id}/pause`);
  await farm.once();

  await farm.queue(forced, true);
  await farm.queue(paused);
  expect((await farm.once()).outcomes).toEqual({ forced: 'published 1.0-1.1', paused: 'published 1.0-1' });
  expect(await farm.server.api('GET', '/api/v1/jobs/queue')).toEqual([]);
  expect((await farm.once()).outcomes).toEqual({ forced: 'unchanged 1.0-1.1' });
});
