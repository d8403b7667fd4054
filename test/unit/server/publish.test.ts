import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Database } from '../../../shared/util/sqlite.js';
import { localServer } from '../../support/local-server.js';
import { makePackage, makeTar, pkginfo, publishNew, sha256 } from '../../support/packages.js';

const DB = '/main/x86_64/main.db';
const statusOf = async (server, path) => (await server.get(path)).status;

test('a package is served under every spelling, and replaces the one of its name', async () => {
  const server = await localServer();
  await publishNew(server, 'a.pkg+', '1-1');
  const { bytes, path } = await publishNew(server, 'a.pkg+', '1:2+b-1');
  expect(await server.listing('main')).toEqual(['a.pkg+-1:2+b-1']);
  for (const spelling of [
    path,
    path.replace(':', '%3a').replaceAll('+', '%2B'),
    `${path}?mirror=1`,
    `/${path}`,
  ]) {
    expect((await server.get(spelling)).bytes).toEqual(bytes);
  }
  expect(await server.call('HEAD', path)).toMatchObject({
    bytes: Buffer.alloc(0),
    headers: { 'content-length': `${bytes.length}` },
  });
  for (const kind of ['db', 'files']) {
    expect((await server.get(`/main/x86_64/main.${kind}.tar.gz`)).bytes).toEqual(
      (await server.get(`/main/x86_64/main.${kind}`)).bytes,
    );
  }
  expect(`${(await server.get('/main/x86_64/a.pkg+-1:2+b-1')).bytes}`).toContain('%VERSION%\n1:2+b-1\n');
  const absent = ['a.pkg+-1-1', 'main.db.sig', 'other.db', '..%2F..%2Fserver%2Fstate.sqlite', '%'].map(
    (name) => `/main/x86_64/${name}`,
  );
  for (const missing of [...absent, `${path}.sig`, '/main/aarch64/main.db', '/none/x86_64/none.db']) {
    expect(await server.get(missing), missing).toMatchObject({ status: 404, data: '' });
  }
});

test('a name longer than any file name works', async () => {
  const server = await localServer();
  const name = 'n'.repeat(3000);
  const { bytes, path } = await publishNew(server, name);
  expect((await server.get(path)).bytes).toEqual(bytes);
  expect(await server.listing('main')).toEqual([`${name}-1.0-1`]);
  await server.api('DELETE', `/main/x86_64/${name}`);
});

test('the same bytes again change nothing, and other bytes from curl replace them', async () => {
  const server = await localServer();
  const { bytes, path } = await publishNew(server, 'app');
  const { etag } = (await server.get(DB)).headers;
  expect(await server.publish('main', bytes)).toMatchObject({
    status: 200,
    data: { name: 'app', archs: ['x86_64'] },
  });
  expect((await server.get(DB)).headers.etag).toBe(etag);

  const since = { 'if-modified-since': (await server.get(path)).headers['last-modified'] };
  const other = await publishNew(server, 'app', '1.0-1', { salt: 'other' });
  expect((await server.get(path, since)).bytes).toEqual(other.bytes);
  expect(server.storedFiles()).toEqual([sha256(other.bytes)]);
});

test('an any package goes to default_arch, to the arches there are, and to those that come', async () => {
  const server = await localServer();
  await publishNew(server, 'native', '1-1', { arch: 'aarch64' });
  const bytes = await makePackage('docs', '1-1', { arch: 'any' });
  expect((await server.publish('main', bytes)).data.archs).toEqual(['x86_64', 'aarch64']);
  await publishNew(server, 'native', '1-1', { arch: 'riscv64' });
  await server.addTarget({ arch: 'armv7h' });
  expect(await server.listing('main', 'riscv64')).toEqual(['docs-1-1', 'native-1-1']);
  expect(await server.listing('main', 'armv7h')).toEqual(['docs-1-1']);

  await server.api('DELETE', '/main/x86_64/docs');
  await server.api('DELETE', '/main/aarch64');
  expect((await server.get('/main/armv7h/docs-1-1-any.pkg.tar.zst')).bytes).toEqual(bytes);
  expect(server.storedFiles()).toHaveLength(2);
});

test('a failure in the last arch leaves every arch as it was', async () => {
  const server = await localServer();
  await server.addTarget({ arch: 'x86_64,aarch64' });
  const { bytes } = await publishNew(server, 'docs', '1-1', { arch: 'any' });
  const database = new Database(join(server.dataDir, 'server/state.sqlite'));
  database.exec(
    "CREATE TRIGGER fault BEFORE INSERT ON releases WHEN new.arch = 'aarch64' BEGIN SELECT raise(ABORT, 'fault'); END",
  );
  database.close();
  expect((await server.publish('main', await makePackage('docs', '2-1', { arch: 'any' }))).status).toBe(500);
  for (const arch of ['x86_64', 'aarch64']) expect(await server.listing('main', arch)).toEqual(['docs-1-1']);
  expect(server.storedFiles()).toEqual([sha256(bytes)]);
});

test('a bad upload gets a 4xx that says why, and changes nothing', async () => {
  const server = await localServer({
    max_upload_size: '3 MiB',
    max_unpacked_size: '4 MiB',
    max_package_paths: 20,
  });
  const { bytes } = await publishNew(server, 'app');
  const { etag } = (await server.get(DB)).headers;
  const withFields = (fields) => makePackage('app', '2-1', { fields });
  const withEntries = (...entries) => makePackage('app', '2-1', { entries });
  const flipped = await withEntries({ name: 'a', content: randomBytes(5000) });
  flipped[3000] ^= 1;

  for (const [body, status, why] of [
    [Buffer.alloc(0), 400, 'empty'],
    [Buffer.from('<html>'), 400, 'not a tar archive'],
    [bytes.subarray(0, -1), 400, 'cut off'],
    [flipped, 400, 'damaged'],
    [await makeTar([{ name: 'usr/.PKGINFO', content: pkginfo({ pkgname: 'a' }) }]), 400, 'no .PKGINFO'],
    [await withEntries({ name: '.PKGINFO', content: 'pkgname = other\n' }), 400, 'two .PKGINFO'],
    [await withFields({ arch: [] }), 400, 'has no arch'],
    [await withFields({ pkgname: '../../app' }), 400, 'package name'],
    [await withFields({ pkgver: '../1-1' }), 400, 'version'],
    [await withFields({ pkgver: '1' }), 400, 'pkgver-pkgrel'],
    [await withFields({ arch: '..' }), 400, 'architecture'],
    [await withFields({ depend: ['a', '', '%FILENAME%', 'other'] }), 400, 'heading'],
    [await withEntries({ name: 'usr/../../etc/x' }), 400, 'could leave'],
    [await withEntries({ name: '/etc/x' }), 400, 'could leave'],
    [randomBytes(3 * 1024 ** 2 + 1), 413, 'limit of 3 MiB'],
    [await withEntries({ name: 'zeros', content: Buffer.alloc(5 * 1024 ** 2) }), 413, 'limit of 4 MiB'],
    [
      await withEntries(...Array.from({ length: 20 }, (_, at) => ({ name: `f${at}` }))),
      413,
      'limit of 20 paths',
    ],
    [await withEntries({ name: 'p'.repeat(17_000) }), 413, 'limit of 16 KiB'],
    [await withFields({ depend: Array(100_000).fill('library') }), 413, 'limit of 1 MiB'],
    [await withFields({ pkgdesc: ' x'.repeat(100_000) }), 413, 'limit of 128 KiB'],
  ]) {
    expect(await server.publish('main', body), why).toMatchObject({
      status,
      message: expect.stringContaining(why),
      data: '',
    });
  }
  for (const repo of ['api', 'ApI', '..%2Fup', '.hidden'])
    expect((await server.publish(repo, bytes)).status, repo).toBe(400);

  expect((await server.get(DB)).headers.etag).toBe(etag);
  expect(await server.api('GET', '/api/v1/repos')).toMatchObject([
    { name: 'main', archs: [{ name: 'x86_64', packages: 1 }] },
  ]);
  expect(server.storedFiles()).toEqual([sha256(bytes)]);
});

test('a package, an arch and a repo are deleted with their files, and are then absent', async () => {
  const server = await localServer();
  const paths = [];
  for (const version of ['1-1', '2-1']) paths.push((await publishNew(server, 'a', version)).path);
  await publishNew(server, 'b');
  await publishNew(server, 'b', '1-1', { arch: 'aarch64' });
  const other = await publishNew(server, 'b', '1.0-1', { repo: 'other' });
  expect((await server.call('DELETE', '/main/x86_64/a-2-1')).status).toBe(404);
  for (const path of ['/main/x86_64/', '/main//'])
    expect((await server.call('DELETE', path)).status).toBe(400);

  for (const [path, gone] of [
    ['/main/x86_64/a', paths],
    ['/main/aarch64', ['/main/aarch64/main.db']],
    ['/main', [DB]],
  ]) {
    await server.api('DELETE', path);
    for (const file of gone) expect(await statusOf(server, file)).toBe(404);
    expect((await server.call('DELETE', path)).status).toBe(404);
  }
  expect(server.storedFiles()).toEqual([sha256(other.bytes)]);
});

test('repos, arches and packages are listed', async () => {
  const server = await localServer();
  const { bytes } = await publishNew(server, 'b', '1-1', { arch: 'any' });
  for (const name of ['c', 'a']) await publishNew(server, name, '1-1', { fields: { pkgdesc: 'A Tool' } });
  const now = server.clock.now() / 1000;
  const repo = { name: 'main', archs: [{ name: 'x86_64', packages: 3, modified: now }] };
  expect(await server.api('GET', '/api/v1/repos')).toEqual([repo]);
  expect(await server.api('GET', '/api/v1/repos/main')).toEqual(repo);
  const packages = (query) => server.api('GET', '/api/v1/repos/main/x86_64/packages', query);
  expect(await packages({ offset: 1, limit: 1 })).toEqual([
    {
      name: 'b',
      owner: 0,
      version: '1-1',
      arch: 'any',
      description: 'About b',
      filename: 'b-1-1-any.pkg.tar.zst',
      size: bytes.length,
      sha256: sha256(bytes),
      published_at: now,
    },
  ]);
  expect(await packages({ query: 'tool' })).toMatchObject([{ name: 'a' }, { name: 'c' }]);
  for (const path of ['none', 'main/i686/packages', 'main/x86_64/packages/none']) {
    expect((await server.call('GET', `/api/v1/repos/${path}`)).status).toBe(404);
  }
});

test('a date that a client has seen is never used again: in one second, after a restart, a deletion or a clock change', async () => {
  let server = await localServer();
  await publishNew(server, 'app', '0-1');
  let release = 0;
  for (const event of [
    async () => {},
    async () => {
      server = await server.restart();
    },
    () => server.api('DELETE', '/main'),
    () => server.clock.advance(-3_600_000),
  ]) {
    const { etag, 'last-modified': date } = (await server.get(DB)).headers;
    const conditions = [{ 'if-modified-since': date }, { 'if-none-match': etag }];
    for (const headers of conditions) expect((await server.get(DB, headers)).status).toBe(304);
    await event();
    await publishNew(server, 'app', `1-${++release}`);
    for (const headers of conditions) expect((await server.get(DB, headers)).status).toBe(200);
  }
});
