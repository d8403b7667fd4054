import { expect, test } from 'vitest';
import { localServer } from '../../support/local-server.js';
import { makePackage, publishNew } from '../../support/packages.js';

const MINUTE = 60_000;
const APP = '/api/v1/repos/main/x86_64/packages/app';

const kept = async (server) => (await server.api('GET', APP)).versions.map(({ version }) => version);
const rollback = (server, version = '') => server.api('POST', `${APP}/rollback`, { version });
const setOutputs = (server, target, names, arch = 'x86_64') =>
  server.api('PUT', `/api/v1/targets/${target}/outputs`, { repo: 'main', arch, names });

/** The kind of conflict, or `none`. */
async function conflictOf(server, query, ...recipe) {
  const { status, headers } = await server.publish('main', await makePackage(...recipe), query);
  expect(status).toBe(headers['x-vieter-conflict'] ? 409 : 200);
  return headers['x-vieter-conflict'] ?? 'none';
}

test('earlier versions are kept, and those beyond keep_versions are served until their grace ends', async () => {
  let server = await localServer();
  const paths = [];
  for (const version of ['1-1', '2-1', '3-1', '4-1'])
    paths.push((await publishNew(server, 'app', version)).path);
  const statuses = () => Promise.all(paths.map(async (path) => (await server.get(path)).status));
  expect(await kept(server)).toEqual(['4-1', '3-1', '2-1']);
  await server.clock.advance(59 * MINUTE);
  server = await server.restart();
  expect(await statuses()).toEqual([200, 200, 200, 200]);
  await server.clock.advance(MINUTE);
  expect(await statuses()).toEqual([404, 200, 200, 200]);
  expect(server.storedFiles()).toHaveLength(3);

  server = await server.restart({ keep_versions: 0 });
  expect(await statuses()).toEqual([404, 404, 404, 200]);
  expect(server.storedFiles()).toHaveLength(1);
});

test('a rollback steps back, or to a named version, and can be undone', async () => {
  const server = await localServer();
  for (const version of ['1-1', '2-1', '3-1']) await publishNew(server, 'app', version);
  expect(await rollback(server)).toEqual({ name: 'app', version: '2-1', withdrawn: '3-1' });
  expect(await rollback(server)).toEqual({ name: 'app', version: '1-1', withdrawn: '2-1' });
  expect(await server.listing('main')).toEqual(['app-1-1']);
  expect((await server.get('/main/x86_64/app-3-1-x86_64.pkg.tar.zst')).status).toBe(200);
  await expect(rollback(server)).rejects.toThrow('404: No earlier version of app is kept');
  await expect(rollback(server, '0-1')).rejects.toThrow('Kept versions: 3-1, 2-1');

  expect(await rollback(server, '3-1')).toEqual({ name: 'app', version: '3-1', withdrawn: '' });
  expect(await server.api('GET', APP)).toMatchObject({ version: '3-1', withdrawn: ['2-1'] });
  expect(await rollback(server)).toMatchObject({ version: '1-1' });
});

test('a run of withdrawn versions does not push out the last good one', async () => {
  const server = await localServer({ keep_versions: 1 });
  await publishNew(server, 'app', '1-1');
  for (const version of ['2-1', '3-1', '4-1']) {
    await publishNew(server, 'app', version);
    expect(await rollback(server)).toEqual({ name: 'app', version: '1-1', withdrawn: version });
  }
  expect((await kept(server)).sort()).toEqual(['1-1', '4-1']);
  expect(await rollback(server, '4-1')).toMatchObject({ version: '4-1' });
});

test('the farm publishes a withdrawn version again only when forced', async () => {
  const server = await localServer();
  const target = await server.addTarget();
  for (const version of ['1-1', '2-1']) await publishNew(server, 'app', version, { query: { target } });
  await rollback(server);
  expect(await conflictOf(server, { target, force: 'false' }, 'app', '2-1')).toBe('withdrawn');
  expect(await conflictOf(server, { target, force: 'true' }, 'app', '2-1', { salt: 'x' })).toBe('exists');
  expect(await server.listing('main')).toEqual(['app-1-1']);
  expect(await conflictOf(server, { target, force: 'true' }, 'app', '2-1')).toBe('none');
  expect(await server.api('GET', APP)).toMatchObject({ version: '2-1', withdrawn: [] });
});

test('the farm never brings a file name back with other bytes, even after a deletion', async () => {
  const server = await localServer();
  const target = await server.addTarget();
  for (let count = 0; count < 2; count++)
    expect(await conflictOf(server, { target }, 'app', '1-1')).toBe('none');
  expect(await conflictOf(server, { target }, 'app', '1-1', { salt: 'x' })).toBe('exists');
  expect(server.storedFiles()).toHaveLength(1);
  await server.api('DELETE', '/main');
  expect(await server.api('GET', APP)).toEqual({
    name: 'app',
    version: '',
    last_upload: expect.objectContaining({ version: '1-1', target_id: 1 }),
    owner: 0,
    published: ['1-1'],
    withdrawn: [],
    versions: [],
  });
  expect(await conflictOf(server, { target }, 'app', '1-1', { salt: 'x' })).toBe('exists');
  expect(await conflictOf(server, { target }, 'app', '1-1')).toBe('none');
  expect((await server.get('/main/x86_64/app-1-1-x86_64.pkg.tar.zst')).status).toBe(200);
});

test("when two arches build one any package, the first upload's bytes serve for both", async () => {
  const server = await localServer();
  const target = await server.addTarget({ arch: 'x86_64,aarch64' });
  const { bytes } = await publishNew(server, 'app', '1-1', { arch: 'any', query: { target } });
  await server.api('DELETE', '/main/aarch64/app');
  expect(await conflictOf(server, { target }, 'app', '1-1', { arch: 'any', salt: 'second' })).toBe('exists');
  expect(await server.listing('main', 'aarch64')).toEqual(['app-1-1']);
  expect((await server.get('/main/aarch64/app-1-1-any.pkg.tar.zst')).bytes).toEqual(bytes);
});

test('a name has one owner, until that target moves or goes', async () => {
  const server = await localServer();
  const [first, second] = [await server.addTarget(), await server.addTarget()];
  await publishNew(server, 'app', '1-1', { query: { target: first } });
  expect(await conflictOf(server, { target: second, force: 'true' }, 'app', '2-1', { arch: 'aarch64' })).toBe(
    'owner',
  );
  expect(await conflictOf(server, {}, 'app', '3-1')).toBe('none');
  expect(await server.api('GET', APP)).toMatchObject({ owner: first, published: ['1-1', '3-1'] });

  await server.api('PATCH', `/api/v1/targets/${first}`, { repo: 'other' });
  expect(await conflictOf(server, { target: second }, 'app', '4-1')).toBe('none');
  expect(await conflictOf(server, { target: first }, 'app', '5-1')).toBe('owner');
  await server.api('DELETE', `/api/v1/targets/${second}`);
  expect(await server.api('GET', APP)).toMatchObject({ owner: 0, version: '4-1' });
  expect((await server.publish('main', await makePackage('app'), { target: second })).status).toBe(400);
});

test("a target's outputs are a set: it claims what is free, and drops only its own", async () => {
  const server = await localServer();
  const target = await server.addTarget({ arch: 'x86_64,aarch64' });
  const rival = await server.addTarget({ arch: 'riscv64' });
  for (const name of ['app', 'by-hand']) await publishNew(server, name, '1-1');
  await publishNew(server, 'theirs', '1-1', { query: { target: rival } });
  const split = await publishNew(server, 'split', '1-1', { query: { target } });
  await publishNew(server, 'docs', '1-1', { arch: 'any', query: { target } });

  expect(await setOutputs(server, target, 'app,theirs,absent')).toEqual({ removed: ['docs', 'split'] });
  expect(await server.listing('main')).toEqual(['app-1-1', 'by-hand-1-1', 'theirs-1-1']);
  expect((await server.get(split.path)).bytes).toEqual(split.bytes);
  expect(await server.listing('main', 'riscv64')).toEqual([]);
  expect(await server.listing('main', 'aarch64')).toEqual(['docs-1-1']);
  expect(await setOutputs(server, target, '', 'aarch64')).toEqual({ removed: ['docs'] });

  const withoutNames = { query: { repo: 'main', arch: 'x86_64' } };
  expect((await server.call('PUT', `/api/v1/targets/${target}/outputs`, withoutNames)).status).toBe(400);
  expect(await setOutputs(server, target, '')).toEqual({ removed: ['app'] });
  expect(await conflictOf(server, { target: rival }, 'split', '2-1')).toBe('none');
});
