import { expect, test } from 'vitest';
import { startAurAndMirror } from '../../support/aur-and-mirror.js';
import { localServer } from '../../support/local-server.js';
import { publishNew } from '../../support/packages.js';
import { beat, doing, sendLog, signIn, submit } from '../../support/reports.js';
import { stagingServer } from '../../support/sets.js';
import { withToken } from '../../support/tokens.js';

/** A signed-in visitor. `post` follows the redirect, and gives the page that it ends on. */
async function visitor(client) {
  const cookie = await signIn(client);
  const read = ({ status, bytes }) => ({ status, html: `${bytes}` });
  const get = async (path) => read(await client.get(path, { cookie }));
  const token = /name="token" value="(.+?)"/.exec((await get('/')).html)[1];
  async function post(path, form = {}) {
    const answer = await submit(client, path, { token, ...form }, { cookie });
    if (answer.status !== 303) return read(answer);
    const { pathname, search } = new URL(answer.headers.location, `http://host${path}`);
    return await get(pathname + search);
  }
  return { get, post, html: async (path) => (await get(path)).html };
}

const targets = (server) => server.api('GET', '/api/v1/targets');

test('the AUR form adds exactly what its preview showed, with review on', async () => {
  const { settings, aur } = await startAurAndMirror([
    { Name: 'app+', Description: '<b>bold', Depends: ['glibc', 'farmed', 'lib', 'nowhere'] },
    { Name: 'lib' },
    { Name: 'farmed' },
  ]);
  const server = await localServer(settings);
  await publishNew(server, 'farmed');
  const { get, post, html } = await visitor(server);
  expect(await html('/-/add?q=bold')).toMatch(/add\/aur\?name=app%2B.*&lt;b&gt;bold/);
  expect(await html('/-/add/aur?name=app%2B')).toMatch(/needs nowhere.*name="bases" value="lib app\+"/s);
  const form = { name: 'app+', repo: 'main' };
  expect((await post('/-/add/aur', { ...form, bases: 'app+' })).html).toContain('It now needs lib too');
  expect(await targets(server)).toEqual([]);

  expect((await post('/-/add/aur', { ...form, bases: 'lib app+' })).html).toContain('Added lib, app+.');
  expect(await targets(server)).toMatchObject([
    { needed_by: 'app+', review: 'risky' },
    { needed_by: '', review: 'risky' },
  ]);
  expect(await html('/')).not.toContain('Added lib');

  await post('/-/add/git', { url: `${aur.address}/farmed.git`, repo: 'other', review: 'default' });
  expect((await targets(server))[2].review).toBe('risky');

  aur.limited = () => '3600';
  expect(await get('/-/add?q=app')).toMatchObject({
    status: 502,
    html: expect.stringContaining('too many requests'),
  });
});

test('a refused form comes back with its reason and its values, and changes nothing', async () => {
  const server = await localServer();
  const { post } = await visitor(server);
  const url = 'https://git.test/a"b';
  expect(await post('/-/add/git', { url, repo: 'no good' })).toMatchObject({
    status: 400,
    html: expect.stringMatching(/role="alert">[^<]*no good.*a&quot;b/s),
  });
  await post('/-/add/git', { url, repo: 'main' });
  const before = await targets(server);
  expect(await post('/-/targets/1/settings', { schedule: '0 3', timeout: 'soon' })).toMatchObject({
    status: 400,
    html: expect.stringMatching(/role="alert">timeout is.*value="0 3"/s),
  });
  expect((await post('/-/targets/1/settings', { append: 'x'.repeat(20_000) })).html).toContain('shorten it');
  expect([before.length, await targets(server)]).toEqual([1, before]);
  expect((await post('/-/add/git', { url, repo: 'main' })).html).toContain('already builds this recipe');
});

test('the settings form keeps what it does not show, and stores lines with no carriage return', async () => {
  const server = await localServer();
  await server.addTarget({ url: 'https://me:hunter2@git.test/a', env: 'TOKEN=hunter2', no_check: true });
  const { post, html } = await visitor(server);
  await post('/-/targets/1/settings', { memory: '2G', review: 'all', append: 'a=1\r\nb="<"' });
  const [target] = await targets(server);
  expect(target).toMatchObject({
    url: 'https://me:hunter2@git.test/a',
    env: 'TOKEN=hunter2',
    no_check: '',
    memory: '2G',
    review: 'all',
  });
  const stored = await server.call('GET', `/api/v1/targets/1/files/${target.append.slice(0, 64)}`);
  expect(`${stored.bytes}`).toBe('a=1\nb="<"\n');
  const page = await html('/-/targets/1/settings');
  expect([page.includes('b=&quot;&lt;&quot;'), page.includes('hunter2')]).toEqual([true, false]);
  await post('/-/targets/1/settings', { append: ' ' });
  expect(await targets(server)).toMatchObject([{ append: '' }]);
});

test('targets are filtered by state, paused, and removed with or without their packages', async () => {
  const server = await localServer();
  for (const name of ['one', 'two', 'three']) {
    const target = await server.addTarget({ url: `https://git.test/${name}` });
    await publishNew(server, name, '1-1', { query: { target } });
  }
  await sendLog(server, 'failed');
  await beat(server, [doing(2, 'running')]);
  const { post, html } = await visitor(server);
  const listed = async (state) =>
    (await html(`/-/targets?state=${state}`)).match(/(?<=class="name"[^>]*>)\w+/g);
  expect([await listed('failing'), await listed('building'), await listed('paused')]).toEqual([
    ['one'],
    ['two'],
    null,
  ]);
  expect(await html('/')).toContain('Needs you');
  await post('/-/targets/1/pause');
  expect(await listed('paused')).toEqual(['one']);
  expect(await html('/')).not.toContain('Needs you');

  await post('/-/targets/1/remove');
  await post('/-/targets/2/remove', { packages: 'true' });
  expect([await listed(''), await server.listing('main')]).toEqual([['three'], ['one-1-1', 'three-1-1']]);
});

test('a staged set that is stuck needs you, and is dropped or released', async () => {
  const server = await stagingServer();
  await server.build({ name: 'app' });
  const { post, html } = await visitor(server);
  const reader = await visitor(await withToken(server, 'read'));
  for (const [version, verb, listing] of [
    ['2-1', 'drop', 'app-1-1'],
    ['3-1', 'release', 'app-3-1'],
  ]) {
    await server.build({ name: 'app', version, depends: ['nowhere'] });
    expect(await html('/')).toMatch(new RegExp(`Needs you.*app ${version}.*nowhere`, 's'));
    expect(await reader.html('/-/staging')).not.toMatch(/Drop|Release/);
    const [path] = new RegExp(`-/staging/\\d+/${verb}`).exec(await html('/-/staging'));
    expect((await post(`/${path}`)).html).toContain('Nothing is staged.');
    expect(await server.listing('main')).toEqual([listing]);
  }
});

test("a package's origin needs a sign-in, and only an admin of its repo gets the buttons", async () => {
  const server = await localServer();
  await server.addTarget();
  for (const version of ['1-1', '2-1']) await publishNew(server, 'app', version, { query: { target: 1 } });
  const path = '/-/repos/main/x86_64/app';
  const shown = (html) =>
    ['/usr/share/app/version', 'uploaded by', 'Roll back to 1-1'].map((words) => html.includes(words));
  expect(shown(`${(await server.get(path)).bytes}`)).toEqual([true, false, false]);
  expect(shown(await (await visitor(await withToken(server, 'admin', 'other'))).html(path))).toEqual([
    true,
    false,
    false,
  ]);
  const reader = await visitor(await withToken(server, 'read'));
  expect(shown(await reader.html(path))).toEqual([true, true, false]);
  expect(await reader.html('/-/targets/1')).not.toMatch(/Settings|Pause|-\/add/);
  const admin = await visitor(server);
  expect(shown(await admin.html(path))).toEqual([true, true, true]);
  await sendLog(server, 'published', { version: '2-1' });
  expect(await admin.html('/-/targets/1')).not.toContain('withdrawn');
  expect((await admin.post(`${path}/rollback`, { version: '1-1' })).html).toMatch(
    /2-1 is withdrawn.*Return to 2-1/s,
  );
  expect(await server.listing('main')).toEqual(['app-1-1']);
  expect(await admin.html('/-/targets/1')).toContain('2-1 is withdrawn, and clients get 1-1.');
});
