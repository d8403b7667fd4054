import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startAurFarm } from '../support/aur-farm.js';
import { DAY } from '../support/fake-clock.js';
import { fakeRecipe, followingCommits } from '../support/fake-recipe.js';
import { git } from '../support/git-host.js';
import { startInProcessFarm } from '../support/in-process-farm.js';
import { decide, waiting } from '../support/reviews.js';
import { databaseOf } from '../support/sets.js';

const RISKY = { review: 'risky' };
const at = (version, rest = {}) => fakeRecipe('app', { version, ...rest });
const hostile = (version, rest = {}) => at(version, { build: [{ print: 'hijacked' }], ...rest });
const outcome = async (farm) => (await farm.once()).outcomes.app;
const allLogs = async (farm, id) => (await farm.logs(id)).map(({ text }) => text).join('');

/** Replaces the repository's whole history. */
function forcePush(farm, files) {
  rmSync(farm.git.folder('app'), { recursive: true });
  farm.git.commit('app', files);
}

test('a routine update flows, and any other waits with no container until a person approves it', async () => {
  const farm = await startInProcessFarm();
  const id = await farm.add('app', at('1.0'), RISKY);
  expect(await outcome(farm)).toBe('published 1.0-1');
  farm.git.commit('app', at('1.1'));
  expect(await outcome(farm)).toBe('published 1.1-1');

  farm.git.commit('app', { ...at('1.2'), '.hidden.install': 'post_install() { :; }' });
  await farm.newContainers();
  expect(await farm.once()).toMatchObject({ code: 0, outcomes: { app: 'held 1.1-1' } });
  const asked = farm.git.asked('app');
  expect(await outcome(farm)).toBe('held 1.1-1');
  expect([await farm.newContainers(), farm.git.asked('app') - asked]).toEqual([[], 1]);
  const [review] = await waiting(farm);
  expect(review.reasons[0]).toMatch(/install script ".hidden.install" is new/);

  await decide(farm, review.id, 'approve');
  expect(await outcome(farm)).toBe('published 1.2-1');
  const all = await farm.server.api('GET', '/api/v1/reviews', { target: id, state: 'approved' });
  expect(all.map(({ rule }) => rule)).toEqual(['added', 'routine', 'person']);
});

test('a change is compared with the approval, a replaced one is refused, and a rejected one stays quiet', async () => {
  const farm = await startInProcessFarm();
  await farm.add('app', at('1.0'), RISKY);
  await farm.once();
  farm.git.commit('app', hostile('1.1'));
  await farm.once();
  const [first] = await waiting(farm);
  // Compared with the last download, this one would be routine.
  farm.git.commit('app', hostile('1.2'));
  expect(await outcome(farm)).toBe('held 1.0-1');
  expect(await decide(farm, first.id, 'approve')).toMatchObject({
    status: 409,
    message: expect.stringContaining('was replaced'),
  });

  await decide(farm, (await waiting(farm))[0].id, 'reject');
  forcePush(farm, hostile('1.2'));
  farm.git.commit('app', {});
  expect([await outcome(farm), await waiting(farm)]).toEqual(['unchanged 1.0-1', []]);
  farm.git.commit('app', at('1.3'));
  expect(await outcome(farm)).toBe('published 1.3-1');
});

test('the approved recipe is built for a moved source or by force, after a force push', async () => {
  const farm = await startInProcessFarm();
  farm.git.commit('upstream', { a: '1' });
  const following = followingCommits(farm.git.url('upstream'));
  const id = await farm.add('app', at('0', following), RISKY);
  expect(await outcome(farm)).toBe('published r1-1');
  forcePush(farm, hostile('0', following));
  farm.git.commit('upstream', { a: '2' });
  expect(await outcome(farm)).toBe('published r2-1');
  await farm.queue(id, true);
  expect(await outcome(farm)).toBe('published r2-1.1');
  expect(await outcome(farm)).toBe('held r2-1.1');
  expect(await allLogs(farm, id)).not.toContain('hijacked');

  // What is approved is built, whatever the host has by then.
  await decide(farm, (await waiting(farm))[0].id, 'approve');
  forcePush(farm, at('0', { ...following, build: [{ print: 'swapped' }] }));
  farm.git.commit('upstream', { a: '3' });
  expect(await outcome(farm)).toBe('published r3-1');
  const logs = await allLogs(farm, id);
  expect([logs.includes('hijacked'), logs.includes('swapped')]).toEqual([true, false]);
});

test('a lone PKGBUILD and a folder of a repository are reviewed too, and `all` holds even the first recipe', async () => {
  const farm = await startInProcessFarm();
  farm.git.files['/app'] = at('1.0').PKGBUILD;
  const lone = await farm.add('app', undefined, { kind: 'url', review: 'all' });
  const part = (version, rest) => ({ 'part/PKGBUILD': fakeRecipe('part', { version, ...rest }).PKGBUILD });
  await farm.add(
    'many',
    { ...part('1.0'), 'part/fix': { link: '../common/fix' }, 'common/fix': 'a' },
    { path: 'part', ...RISKY },
  );
  expect((await farm.once()).outcomes).toEqual({ app: 'held', part: 'published 1.0-1' });

  await decide(farm, (await waiting(farm))[0].id, 'approve');
  farm.git.files['/app'] = at('1.1').PKGBUILD;
  farm.git.commit('many', { ...part('1.1'), 'other/file': 'b' });
  expect((await farm.once()).outcomes).toEqual({ app: 'published 1.0-1', part: 'published 1.1-1' });
  farm.git.commit('many', { 'common/fix': 'b' });
  expect((await farm.once()).outcomes).toEqual({ app: 'held 1.0-1', part: 'held 1.1-1' });
  expect(await waiting(farm)).toMatchObject([
    { target_id: lone, reasons: [expect.stringContaining('routine')] },
    { reasons: ['The file "../common/fix" is changed.'] },
  ]);
});

test('turning review on approves what was last published, and turning it off builds the newest', async () => {
  const farm = await startInProcessFarm();
  const id = await farm.add('app', at('1.0'));
  await farm.once();
  farm.git.commit('app', hostile('1.1'));
  await farm.server.api('PATCH', `/api/v1/targets/${id}`, RISKY);
  expect(await outcome(farm)).toBe('held 1.0-1');
  const { approved } = await farm.server.api('GET', `/api/v1/targets/${id}/review`);
  expect(approved).toMatchObject({ rule: 'published', version: '1.0-1' });
  await farm.server.api('PATCH', `/api/v1/targets/${id}`, { review: 'off' });
  expect([await outcome(farm), await waiting(farm)]).toEqual(['published 1.1-1', []]);
});

test.each([
  ['skipped 1.0-1', hostile('1.0')],
  ['staged 1.1-1', hostile('1.1', { files: { 'usr/bin/other': '' } })],
])('turning review on does not approve a recipe that was %s', async (before, recipe) => {
  const farm = await startInProcessFarm();
  const id = await farm.add('app', at('1.0'));
  await farm.add('other', fakeRecipe('other', { files: { 'usr/bin/other': '' } }));
  await farm.once();
  farm.git.commit('app', recipe);
  expect(await outcome(farm)).toBe(before);
  await farm.server.api('PATCH', `/api/v1/targets/${id}`, RISKY);
  await farm.once();
  expect(await outcome(farm)).toBe('held 1.0-1');
  expect((await farm.server.api('GET', '/api/v1/staging')).sets).toEqual([]);
});

test('a new commit passes only if it is a branch or a tag of its upstream', async () => {
  const farm = await startInProcessFarm();
  const pinned = (version, commit) => {
    const source = `source=("git+${farm.git.url('owner/tool')}#commit=$_commit")\nsha256sums=(SKIP)`;
    return { PKGBUILD: `${at(version).PKGBUILD}_commit=${commit}\n${source}\n` };
  };
  await farm.add('app', pinned('1.0', farm.git.commit('owner/tool', { a: '1' })), RISKY);
  await farm.once();
  const tagged = farm.git.commit('owner/tool', { a: '2' });
  const upstream = (...args) => git(farm.git.folder('owner/tool'), ...args);
  upstream('tag', '-am', 'Release', 'v1.1');
  farm.git.commit('owner/tool', { a: '3' });
  farm.git.commit('app', pinned('1.1', tagged));
  expect(await outcome(farm)).toBe('published 1.1-1');

  const forked = farm.git.commit('owner/tool', { a: '4' }, 'fork');
  upstream('update-ref', 'refs/pull/1/head', forked);
  upstream('branch', '-D', 'fork');
  farm.git.commit('app', pinned('1.2', forked));
  expect(await outcome(farm)).toBe('held 1.1-1');
  expect((await waiting(farm))[0].reasons).toEqual([expect.stringContaining("may be a fork's")]);
});

test('min_age delays each release from when it was seen, and frequent ones do not starve it', async () => {
  const farm = await startInProcessFarm();
  await farm.add('app', at('1.0'), { ...RISKY, min_age: '3d' });
  await farm.once();
  const outcomes = [];
  for (const version of ['1.1', '1.2', '1.3', '1.4']) {
    farm.git.commit('app', at(version));
    outcomes.push(await outcome(farm));
    farm.clock.jump(2 * DAY);
  }
  expect(outcomes).toEqual(['held 1.0-1', 'held 1.0-1', 'published 1.1-1', 'published 1.2-1']);
});

test.each([
  ['reverted', (farm) => farm.git.commit('app', at('1.0'))],
  ['removed from history', (farm) => forcePush(farm, at('1.2'))],
  ['reverted between two checks', (farm) => ['1.0', '1.2'].map((one) => farm.git.commit('app', at(one)))],
])('a change that was %s never matures', async (_, undo) => {
  const farm = await startInProcessFarm();
  await farm.add('app', at('1.0'), { min_age: '3d' });
  await farm.once();
  farm.git.commit('app', hostile('1.1'));
  expect(await outcome(farm)).toBe('held 1.0-1');
  undo(farm);
  farm.clock.jump(4 * DAY);
  expect(await outcome(farm)).toMatch(/^(held|unchanged) 1.0-1$/);
  expect((await waiting(farm)).map(({ version }) => version)).not.toContain('1.1-1');
});

test("on the AUR, a routine update waits if the maintainers changed, or while they can't be checked", async () => {
  const farm = await startAurFarm({}, { default_review: 'risky' });
  await farm.addAur('app', at('1.0'));
  await farm.once();
  farm.aur.push('app', at('1.1'));
  farm.aur.rpcStatus = 503;
  expect(await outcome(farm)).toBe('held 1.0-1');
  farm.aur.rpcStatus = undefined;
  expect(await outcome(farm)).toBe('published 1.1-1');

  const adopted = { CoMaintainers: ['mallory'] };
  farm.aur.push('app', at('1.2'), adopted);
  expect(await outcome(farm)).toBe('held 1.1-1');
  const [{ id, reasons }] = await waiting(farm);
  expect(reasons).toEqual([expect.stringMatching(/has a new maintainer.*"mallory"/)]);
  await decide(farm, id, 'approve');
  farm.aur.push('app', at('1.3'), adopted);
  expect(await outcome(farm)).toBe('published 1.3-1');
});

test('a change never matures once the AUR has deleted its package, though Git still serves it', async () => {
  const farm = await startAurFarm();
  farm.aur.push('app', at('1.0'));
  await farm.add('app', undefined, { url: farm.aur.cloneUrl('app'), min_age: '3d' });
  await farm.once();
  farm.aur.push('app', hostile('1.1'));
  expect(await outcome(farm)).toBe('held 1.0-1');
  farm.aur.packages.delete('app');
  farm.clock.jump(4 * DAY);
  farm.aur.rpcStatus = 503;
  expect(await outcome(farm)).toBe('held 1.0-1');
  farm.aur.rpcStatus = undefined;
  expect(await outcome(farm)).toBe('held 1.0-1');
  expect(await waiting(farm)).toMatchObject([
    { state: 'held', reasons: [expect.stringContaining('no longer lists')] },
  ]);
});

test('the name of an official package is the first reason', async () => {
  const farm = await startInProcessFarm();
  farm.git.files['/mirror/core/core.db'] = await databaseOf([{ name: 'openssl' }]);
  farm.git.files['/mirror/extra/extra.db'] = await databaseOf([]);
  await farm.add('app', at('1.0'), RISKY);
  await farm.once();
  farm.git.commit('app', at('1.1', { provides: ['openssl', 'other'] }));
  await farm.once();
  const [{ reasons }] = await waiting(farm);
  expect(reasons.slice(0, 2)).toEqual([
    '"openssl" is the name of an official package.',
    expect.not.stringContaining('official'),
  ]);
});

test('an AUR recipe that changed after it was added, and before the first look, waits', async () => {
  const farm = await startAurFarm({}, { default_review: 'risky' });
  await farm.addAur('app', at('1.0'));
  farm.aur.push('app', at('1.1'), { LastModified: Math.ceil(farm.clock.now() / 1000) + 60 });
  const { outcomes } = await farm.once();
  expect([outcomes.app, await farm.newContainers()]).toEqual(['held', []]);
});

test('a library bump rebuilds the approved recipe while a change waits', async () => {
  const farm = await startInProcessFarm();
  const linked = { depends: ['libanswer'], links: ['answer'] };
  const library = (version) => fakeRecipe('libanswer', { version, library: 'libanswer.so.$pkgver' });
  await farm.add('app', at('1.0', linked), RISKY);
  await farm.add('libanswer', library('1'));
  await farm.once();
  farm.git.commit('app', hostile('1.1', linked));
  farm.git.commit('libanswer', library('2'));
  await farm.once();
  expect(await farm.listing()).toEqual(['app-1.0-1.1', 'libanswer-2-1']);
});
