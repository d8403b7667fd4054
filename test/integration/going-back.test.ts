import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { fakeRecipe, followingCommits } from '../support/fake-recipe.js';
import { git } from '../support/git-host.js';
import { errorPage, serve } from '../support/http.js';
import { startInProcessFarm } from '../support/in-process-farm.js';
import { startOldVieter } from '../support/old-vieter.js';
import { publishNew } from '../support/packages.js';
import { decide, waiting } from '../support/reviews.js';

/** A farm whose target 1 is `app`. `release` commits a recipe, and resolves to the outcome of a pass. */
async function farmWithApp(fields = {}) {
  const alerts = [];
  const hook = await serve(async (request, response) => {
    alerts.push(await json(request));
    response.end();
  });
  onTestFinished(hook.close);
  const farm = await startInProcessFarm({}, { notify_url: hook.address });
  await farm.add('app', undefined, fields);
  const pass = async (settings = {}) => (await farm.once(settings)).outcomes.app;
  return Object.assign(farm, {
    pass,
    release(description, settings = {}) {
      farm.git.commit('app', fakeRecipe('app', description));
      return pass(settings);
    },
    head: () => git(farm.git.folder('app'), 'rev-parse', 'HEAD'),
    /** Alerts go out in order, so all earlier ones are in once a last one is. */
    async alerts() {
      const body = JSON.stringify({ arch: 'last', published: '', commit: '', vanished: true });
      await farm.server.call('POST', '/api/v1/targets/1/recipe-notices', { body });
      await farm.until(() => alerts.at(-1)?.arch === 'last');
      return alerts.slice(0, -1);
    },
    details: (name = 'app') => farm.server.api('GET', `/api/v1/repos/farm/x86_64/packages/${name}`),
  });
}

const droppedCaches = async (farm) =>
  (await farm.logs(1)).map(({ text }) => text.includes("Dropped the target's caches"));

test.each(['x86_64', 'any'])(
  'a reverted release of an %s package is replaced by a higher one',
  async (arch) => {
    const farm = await farmWithApp();
    await farm.release({ arch: [arch] });
    expect(await farm.release({ arch: [arch], release: 2 })).toBe('published 1.0-2');
    // The server knows what was published, so a daemon that has lost its records replaces it too.
    const data_dir = farm.newFolder('cron');
    expect(await farm.release({ arch: [arch] }, { data_dir })).toBe('published 1.0-2.1');
    expect(await farm.pass({ data_dir })).toBe('unchanged 1.0-2.1');
    expect(await farm.release({ arch: [arch] }, { data_dir })).toBe('skipped 1.0-2.1');
    expect((await farm.details()).versions.map(({ version }) => version)).toEqual(['1.0-2.1', '1.0-1']);

    // The maintainer's own second release must not be taken for the one that is served.
    expect(await farm.release({ arch: [arch], release: 2 })).toBe('published 1.0-2.2');
    expect(await farm.release({ arch: [arch], release: 2 })).toBe('skipped 1.0-2.2');
    expect(await farm.alerts()).toMatchObject([
      {
        event: 'went-back',
        target: { id: 1 },
        lines: ['The recipe went back, so 1.0-2.1 is built to replace 1.0-2.'],
        advice: expect.stringContaining('with pacman -Syu.'),
      },
    ]);
  },
);

test.each([
  ['pkgver', { version: '2.0' }, '2.0-1.1'],
  ['epoch', { epoch: 1 }, '1:1.0-1.1'],
])('a lower %s is served, and clients are told to downgrade', async (_, higher, again) => {
  const farm = await farmWithApp();
  await farm.release({});
  await farm.release(higher);
  expect(await farm.release({})).toBe('published 1.0-1.1');
  expect(await farm.listing()).toEqual(['app-1.0-1.1']);
  expect((await farm.logs(1)).at(-1).text).toContain('clients must run pacman -Syuu');
  expect(await farm.release(higher)).toBe(`published ${again}`);
  expect(await farm.alerts()).toMatchObject([{ advice: expect.stringContaining('pacman -Syuu') }]);
});

test('clients that got a release before its rollback get the reverted recipe too', async () => {
  const farm = await farmWithApp();
  await farm.release({});
  await farm.release({ release: 2 });
  await farm.server.api('POST', '/api/v1/repos/farm/x86_64/packages/app/rollback');
  expect(await farm.pass()).toBe('skipped 1.0-1');
  expect(await farm.release({})).toBe('published 1.0-2.1');
});

test('a replacement that fails is tried again, and is announced once', async () => {
  const farm = await farmWithApp();
  await farm.release({ release: 2 });
  expect(await farm.release({ build: [{ fail: true }] })).toBe('failed 1.0-1');
  expect(await farm.release({})).toBe('published 1.0-2.1');
  expect((await farm.alerts()).map(({ event }) => event)).toEqual(['went-back', 'failing', 'recovered']);
});

test("a person's upload, and what the target built from another recipe, are not replaced", async () => {
  const farm = await farmWithApp();
  await farm.release({ release: 2 });
  await publishNew(farm.server, 'app', '1.0-5', { repo: 'farm' });
  expect(await farm.release({ release: 2 })).toBe('skipped 1.0-5');
  expect(await farm.release({})).toBe('skipped 1.0-5');

  await farm.release({ version: '3.0' });
  farm.git.commit('app', fakeRecipe('app', { version: '2.0' }), 'stable');
  await farm.server.api('PATCH', '/api/v1/targets/1', { branch: 'stable' });
  expect(await farm.pass()).toBe('skipped 3.0-1');
  expect(await farm.alerts()).toEqual([]);
});

test("with a pkgver(), only the PKGBUILD's own version counts", async () => {
  const farm = await farmWithApp();
  for (const file of ['1', '2', '3']) farm.git.commit('upstream', { file });
  const following = followingCommits(farm.git.url('upstream'));
  expect(await farm.release({ ...following, version: 'r1' })).toBe('published r3-1');
  expect(await farm.release({ ...following, version: 'r1', release: 2 })).toBe('skipped r3-1');
  git(farm.git.folder('upstream'), 'reset', '--hard', 'HEAD~');
  expect(await farm.pass()).toBe('skipped r3-1');

  for (const file of ['4', '5']) farm.git.commit('upstream', { file });
  expect(await farm.pass()).toBe('published r4-1');
  expect(await farm.release({ ...following, version: 'r1' })).toBe('published r4-1.1');
  expect(await farm.alerts()).toHaveLength(1);
});

test('a built commit that vanishes is announced once, and the caches go', async () => {
  const farm = await farmWithApp();
  await farm.release({});
  const built = farm.head();
  git(farm.git.folder('app'), 'commit', '--amend', '--message', 'Rewritten');
  expect(await farm.pass()).toBe('skipped 1.0-1');
  await farm.release({ release: 2 });
  await farm.release({ release: 3 });
  expect(await droppedCaches(farm)).toEqual([false, true, false, false]);
  expect(await farm.alerts()).toMatchObject([
    { event: 'commit-vanished', lines: [expect.stringContaining(built.slice(0, 10))] },
  ]);
});

test('another builder drops its caches of the target when it next builds it', async () => {
  const farm = await farmWithApp();
  const other = { data_dir: farm.newFolder('cron') };
  await farm.release({ release: 2 }, other);
  await farm.release({});
  for (const release of [3, 4]) await farm.release({ release }, other);
  expect(await droppedCaches(farm)).toEqual([false, false, true, false]);
});

test('the caches go when a recipe goes back from a release that ran and was never published', async () => {
  const farm = await farmWithApp();
  await farm.release({});
  expect(await farm.release({ release: 2, build: [{ fail: true }] })).toBe('failed 1.0-2');
  expect(await farm.release({})).toBe('skipped 1.0-1');
  await farm.release({ release: 3 });
  expect(await droppedCaches(farm)).toEqual([false, false, true, false]);
});

test('a job for an older commit does not replace what was published while it waited', async () => {
  const farm = await farmWithApp();
  await farm.release({});
  const older = farm.head();
  await farm.release({ release: 2 });
  // The scheduler's look-up finds the older commit, and the builder's clone finds both.
  const newer = farm.head();
  git(farm.git.folder('app'), 'update-ref', 'HEAD', older);
  const asked = farm.git.asked('app');
  farm.git.intercept = () => {
    if (farm.git.asked('app') > asked + 1) git(farm.git.folder('app'), 'update-ref', 'HEAD', newer);
  };
  expect(await farm.pass()).toBe('skipped 1.0-2');
  expect(await farm.alerts()).toEqual([]);
});

test('a return to an approved recipe waits for nothing, and each version names its approval', async () => {
  const farm = await farmWithApp({ review: 'risky' });
  await farm.release({});
  await farm.release({ release: 2 });
  expect(await farm.release({ release: 3, build: [{ print: 'hijacked' }] })).toBe('held 1.0-2');
  await decide(farm, (await waiting(farm))[0].id, 'approve');
  expect(await farm.pass()).toBe('published 1.0-3');

  await farm.server.api('PATCH', '/api/v1/targets/1', { review: 'all', min_age: '3d' });
  expect(await farm.release({ release: 2 })).toBe('published 1.0-3.1');
  expect((await farm.alerts()).map(({ event }) => event)).toEqual(['held', 'went-back']);
  expect((await droppedCaches(farm)).at(-1)).toBe(true);
  const history = await farm.server.api('GET', '/api/v1/publications', { target: 1 });
  expect(
    history.map(({ version, approval }) => `${version} ${approval.rule} ${approval.decided_by}`),
  ).toEqual([
    '1.0-3.1 routine api_key',
    '1.0-3 person api_key',
    '1.0-2 routine api_key',
    '1.0-1 added api_key',
  ]);
});

test('a built commit that vanishes is announced while the change that removed it is held', async () => {
  const farm = await farmWithApp({ review: 'risky' });
  await farm.release({});
  git(farm.git.folder('app'), 'commit', '--amend', '--message', 'Rewritten');
  expect(await farm.release({ release: 2, build: [{ print: 'new' }] })).toBe('held 1.0-1');
  await decide(farm, (await waiting(farm))[0].id, 'approve');
  expect(await farm.pass()).toBe('published 1.0-2');
  expect((await farm.alerts()).map(({ event }) => event)).toEqual(['commit-vanished', 'held']);
  expect((await droppedCaches(farm)).at(-1)).toBe(true);
});

test('a job for an earlier approval does not replace what was published while it waited', async () => {
  const farm = await farmWithApp({ review: 'risky' });
  await farm.release({});
  const [older, earlier] = [farm.head(), await farm.server.api('GET', '/api/v1/targets/1/review')];
  await farm.release({ release: 2 });
  // The scheduler gets the answers of before the second release, and the builder gets today's.
  git(farm.git.folder('app'), 'update-ref', 'HEAD', older);
  const proxy = await farm.proxy();
  let asked = 0;
  proxy.intercept = ({ url }, response) =>
    url.endsWith('/1/review') &&
    ++asked === 1 &&
    response.end(JSON.stringify({ message: '', data: earlier }));
  expect(await farm.pass({ address: proxy.address })).toBe('skipped 1.0-2');
  expect(await farm.alerts()).toEqual([]);
});

test('a lower version that could not be uploaded goes out later, with no second compile', async () => {
  const farm = await farmWithApp();
  await farm.release({ version: '2.0' });
  const proxy = await farm.proxy();
  proxy.intercept = (request, response) =>
    request.url.includes('/publish') && errorPage(request, response, 413, 'Too Large');
  expect(await farm.release({}, { address: proxy.address })).toBe('failed 1.0-1');
  await farm.newContainers();
  expect([await farm.pass(), await farm.newContainers()]).toEqual(['published 1.0-1', []]);
  expect((await farm.details()).last_upload.build.went_back_from).toBe('2.0-1');
});

test('a release that is reverted before it could be uploaded never goes out', async () => {
  const farm = await farmWithApp();
  await farm.release({});
  const proxy = await farm.proxy();
  proxy.intercept = (request, response) =>
    request.url.includes('/publish') && errorPage(request, response, 413, 'Too Large');
  expect(await farm.release({ release: 2 }, { address: proxy.address })).toBe('failed 1.0-2');
  expect(await farm.release({})).toBe('skipped 1.0-1');
  expect([(await farm.details()).published, farm.leftovers()]).toEqual([['1.0-1'], []]);
});

test('a recipe that goes back takes along the packages that it had added', async () => {
  const farm = await farmWithApp();
  await farm.release({});
  await farm.release({ release: 2, split: { app: {}, planted: {} } });
  await farm.release({});
  expect(await farm.listing()).toEqual(['app-1.0-2.1']);
  expect((await farm.details('planted')).last_upload.replaced_at).toBeGreaterThan(0);
});

test('a staged release leaves staging when its recipe goes back, and is on no record', async () => {
  const farm = await farmWithApp();
  await farm.release({});
  await farm.add('other', fakeRecipe('other', { files: { 'usr/bin/other': '' } }));
  await farm.pass();
  expect(await farm.release({ release: 2, files: { 'usr/bin/other': 'planted' } })).toBe('staged 1.0-2');
  expect(await farm.release({})).toBe('skipped 1.0-1');
  expect((await farm.server.api('GET', '/api/v1/staging')).sets).toEqual([]);
  expect(await farm.server.api('GET', '/api/v1/publications', { query: 'app-1.0-2' })).toEqual([]);
  expect((await droppedCaches(farm)).at(-1)).toBe(true);
});

test('what was built against a staged release goes with it, even if the reverted recipe then fails', async () => {
  const farm = await farmWithApp();
  const library = 'libf.so.$pkgver';
  const linked = { depends: ['app'], links: ['f'] };
  await farm.release({ version: '1', library });
  await farm.add('quick', fakeRecipe('quick', linked));
  await farm.add('stuck', fakeRecipe('stuck', { ...linked, build: [{ needFile: '/usr/lib/libf.so.1' }] }));
  await farm.pass();
  const staged = async () =>
    (await farm.server.api('GET', '/api/v1/staging')).sets.flatMap(({ builds }) => builds);
  await farm.release({ version: '2', release: 2, library });
  expect(await staged()).toHaveLength(2);

  expect(await farm.release({ version: '2', library, build: [{ fail: true }] })).toBe('failed 2-1');
  expect([await staged(), await farm.listing()]).toEqual([[], ['app-1-1', 'quick-1.0-1', 'stuck-1.0-1']]);
});

test('a replacement that is dropped from staging is built again only by force', async () => {
  const farm = await farmWithApp();
  const files = { 'usr/bin/other': '' };
  await farm.add('other', fakeRecipe('other', { files }));
  await farm.release({ version: '2.0' });
  expect(await farm.release({ files })).toBe('staged 1.0-1');
  const [{ builds }] = (await farm.server.api('GET', '/api/v1/staging')).sets;
  await farm.server.api('DELETE', `/api/v1/staging/builds/${builds[0].id}`);
  expect([await farm.pass(), await farm.pass()]).toEqual(['skipped 2.0-1', 'unchanged 2.0-1']);
  await farm.queue(1, true);
  expect(await farm.pass()).toBe('staged 1.0-1');
});

test('a library that goes back is staged until its dependents are rebuilt, and keeps its provenance', async () => {
  const farm = await farmWithApp();
  const library = 'libf.so.$pkgver';
  await farm.release({ version: '2', library });
  const user = (more) => fakeRecipe('user', { depends: ['app'], links: ['f'], ...more });
  await farm.add('user', user({ build: [{ needFile: '/usr/lib/libf.so.2' }] }));
  await farm.pass();
  expect(await farm.release({ version: '1', library })).toBe('staged 1-1');
  expect(await farm.pass()).toBe('staged 1-1');

  farm.git.commit('user', user({ release: 2 }));
  await farm.pass();
  expect(await farm.listing()).toEqual(['app-1-1', 'user-1.0-2']);
  expect(await farm.details()).toMatchObject({
    versions: [{ version: '1-1', publication: { build: { went_back_from: '2-1' } } }],
  });
  expect(await farm.pass()).toBe('unchanged 1-1');
  expect((await farm.alerts()).filter(({ event }) => event === 'went-back')).toHaveLength(1);
});

test("against Vieter's own server, the daemon goes by its own records", async () => {
  const farm = await farmWithApp();
  const { address, close } = await startOldVieter(farm.server, '0.6');
  farm.atEnd(close);
  await farm.release({ release: 2 }, { address });
  expect(await farm.release({}, { address })).toBe('published 1.0-2.1');
  expect(await farm.release({ release: 2 }, { address })).toBe('published 1.0-2.2');
});

test('a version is found by its name, version, commits or checksum, after its target and files are gone', async () => {
  const farm = await farmWithApp();
  const tagged = farm.git.commit('upstream', { file: '1' });
  git(farm.git.folder('upstream'), 'tag', '--annotate', '--message', 'One', 'v1');
  farm.git.commit('upstream', { file: '2' });
  await farm.release({ source: [`git+${farm.git.url('upstream')}#tag=v1`] }, { name: 'forge' });
  const commit = farm.head();
  farm.clock.jump(60_000);
  await farm.release({ version: '2.0' });

  const search = (query) => farm.server.api('GET', '/api/v1/publications', { query });
  const [second, first] = await search('app');
  expect(first).toMatchObject({
    version: '1.0-1',
    replaced_at: second.published_at,
    uploader: 'api_key',
    target_id: 1,
    log_id: (await farm.logs(1))[0].id,
    build: {
      recipe: { url: farm.git.url('app'), commit, version: '1.0-1' },
      sources: [{ url: farm.git.url('upstream'), commit: tagged }],
      builder: 'forge',
      image: { id: (await farm.images())[0] },
    },
  });
  expect([second.replaced_at, second.published_at > first.published_at]).toEqual([0, true]);

  for (const path of ['/api/v1/targets/1', '/farm']) await farm.server.api('DELETE', path);
  for (const query of ['app-1.0', 'app-1.0-1', commit.slice(0, 7), tagged.toUpperCase(), first.sha256])
    expect(await search(query), query).toEqual([{ ...first, log_id: 0 }]);
  for (const query of ['ap', 'app-1', 'app-1.0-2', '%', commit.slice(0, 6)])
    expect(await search(query), query).toEqual([]);
  expect((await search('app-2.0'))[0].replaced_at).toBeGreaterThan(0);
});
