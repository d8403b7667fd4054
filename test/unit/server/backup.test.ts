import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { restoreBackup } from '../../../daemon/server/backup/restore.js';
import { takeBackup } from '../../../daemon/server/backup/take-backup.js';
import { verifyBackup, verifyServer } from '../../../daemon/server/backup/verify.js';
import { generateSigningKey } from '../../../daemon/server/repository/signing-key.js';
import { ApiClient } from '../../../shared/api/client.js';
import { serverKeys } from '../../../shared/config/keys/server.js';
import { lockFolder } from '../../../shared/util/lock.js';
import { Database } from '../../../shared/util/sqlite.js';
import { atTestEnd } from '../../support/at-end.js';
import { DAY } from '../../support/fake-clock.js';
import { serve } from '../../support/http.js';
import { localServer } from '../../support/local-server.js';
import { publishNew } from '../../support/packages.js';
import { scratchFolder } from '../../support/process.js';
import { sendLog, signIn } from '../../support/reports.js';
import { propose } from '../../support/reviews.js';
import { clientFor } from '../../support/server.js';
import { stagingServer, withSets } from '../../support/sets.js';
import { sha256Of, storeFiles } from '../../support/target-files.js';
import { withToken } from '../../support/tokens.js';

const DELETES_AT_ONCE = { keep_versions: 0, replaced_file_grace: 0 };
const configOf = (data_dir, more = {}) => serverKeys.parse({ data_dir, ...more });
const filesIn = (folder) => readdirSync(join(folder, 'files')).sort();

function newFolder() {
  const folder = scratchFolder('backup');
  atTestEnd(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

async function backUp(server, folder) {
  const client = new ApiClient(server);
  return await takeBackup(client, folder).finally(() => client.close());
}

async function restored(folder, settings = {}, clock = undefined) {
  const data_dir = newFolder();
  const report = await restoreBackup(folder, configOf(data_dir, settings), clock);
  return { report, ...(await localServer({ ...settings, data_dir }, clock)) };
}

/** Stands in for the server. `send` gets the real archive of a backup, and answers with what it likes. */
async function altering(server, send) {
  const front = await serve(async (incoming, response) => {
    const { method, url } = incoming;
    const { bytes } = await server.call(method, url, { body: method === 'POST' ? incoming : undefined });
    if (method === 'POST') send(bytes, response);
    else response.end(bytes);
  });
  atTestEnd(front.close);
  return { address: front.address, apiKey: server.apiKey };
}

test('a restored server has the packages, history, targets, files, logs, approvals and tokens', async () => {
  const { privateKey: signing_key, fingerprint } = await generateSigningKey({ name: 'test' }, undefined);
  const server = await localServer({ signing_key });
  const target = await server.addTarget({
    file: await storeFiles(server, { 'a.conf': 'ours' }),
    review: 'risky',
  });
  await propose(server, target, 'pkgver=1');
  await sendLog(server, 'failed', { text: 'the log' });
  const [old, current] = [await publishNew(server, 'app', '1-1'), await publishNew(server, 'app', '2-1')];
  const [reader, cookie] = [await withToken(server, 'read'), await signIn(server)];
  const folder = newFolder();
  expect(await backUp(server, folder)).toMatchObject({ files: 5, copied: 5, signing_key: fingerprint });
  for (const name of filesIn(folder)) {
    expect(readFileSync(join(folder, 'files', name), 'latin1')).not.toMatch(`PRIVATE KEY`);
    expect(statSync(join(folder, 'files', name)).mode & 0o077).toBe(0);
  }

  const copy = await restored(folder, { signing_key, pkg_dir: newFolder() });
  expect(copy.report).toMatchObject({ files: 5, left_out: [], tokens: ['read'], signing_key: fingerprint });
  const api = ['targets', 'targets/1/review', 'reviews/1/files', `targets/1/files/${sha256Of('ours')}`];
  const paths = [...api, 'logs/1/content', 'publications'].map((path) => `/api/v1/${path}`);
  for (const path of [...paths, old.path, current.path, `${current.path}.sig`, '/main/x86_64/main.files']) {
    const { status, bytes } = await copy.call('GET', path);
    expect([status, bytes], path).toEqual([200, (await server.call('GET', path)).bytes]);
  }
  expect((await clientFor(copy.port, reader.apiKey).call('GET', '/api/v1/targets')).status).toBe(200);
  const pages = [await server.get('/-/targets', { cookie }), await copy.get('/-/targets', { cookie })];
  expect(pages.map(({ status }) => status)).toEqual([200, 303]);
  // It is still the same server, so its backups go on in the same folder.
  expect(await backUp(copy, folder)).toMatchObject({ files: 5, copied: 1 });
});

test('the next backup copies only what is new, and drops what the server has dropped', async () => {
  const [server, folder] = [await localServer(DELETES_AT_ONCE), newFolder()];
  await publishNew(server, 'stays');
  const old = await publishNew(server, 'app', '1-1');
  await backUp(server, folder);
  expect(await backUp(server, folder)).toMatchObject({ files: 3, copied: 0, copied_bytes: 0 });
  writeFileSync(join(folder, 'files/notes.txt'), 'not ours');
  await publishNew(server, 'app', '2-1');
  expect(await backUp(server, folder)).toMatchObject({ files: 3, copied: 2 });
  expect(filesIn(folder)).toHaveLength(4);
  expect(filesIn(folder)).not.toContain(sha256Of(old.bytes));
  expect(readdirSync(join(server.dataDir, 'server/snapshots'))).toEqual([]);
});

test('under concurrent publishes and deletes, every backup is whole, and has all of a set or none', async () => {
  const [server, folder] = [await stagingServer(undefined, DELETES_AT_ONCE), newFolder()];
  await server.addTarget();
  let [isDone, acknowledged] = [false, 0];
  const loop = async (step) => {
    for (let turn = 1; !isDone; turn++) await step(turn);
  };
  const load = Promise.all([
    loop(async (turn) => {
      await server.together(...['left', 'right'].map((name) => ({ name, version: `${turn}-1` })));
      acknowledged = turn;
    }),
    loop((turn) => publishNew(server, 'app', `${turn}-1`, { repo: 'other' })),
    loop(async (turn) => {
      await sendLog(server, 'published', { text: `log ${turn}` });
      await server.api('DELETE', `/api/v1/logs/${turn}`);
    }),
  ]);
  try {
    for (let round = 0; round < 4; round++) {
      const least = acknowledged + 1;
      await vi.waitFor(() => expect(acknowledged).toBeGreaterThanOrEqual(least), 20_000);
      expect((await backUp(server, folder)).left_out).toEqual([]);
      expect((await verifyServer(configOf(server.dataDir))).problems).toEqual([]);
      const copy = await restored(folder);
      const [left, right] = await copy.database('main');
      expect(right.version).toBe(left.version);
      expect(Number.parseInt(left.version, 10)).toBeGreaterThanOrEqual(least);
      expect((await verifyServer(configOf(copy.dataDir))).problems).toEqual([]);
      await copy.stop();
    }
  } finally {
    isDone = true;
    await load;
  }
  await vi.waitFor(() => expect(server.storedFiles()).toHaveLength(3));
});

/** A server with one file of each kind, and one that is too large for the sockets' buffers. */
async function withStalledBackup(settings = {}) {
  const server = await localServer({ ...DELETES_AT_ONCE, ...settings });
  await server.addTarget({
    file: await storeFiles(server, { small: 'small', large: randomBytes(32 * 1024 ** 2) }),
  });
  await sendLog(server, 'published');
  await publishNew(server, 'app', '1-1');
  const options = { method: 'POST', headers: { 'x-api-key': server.apiKey } };
  const answer = await new Promise((resolve) =>
    request(`${server.address}/api/v1/backup`, options, resolve).end('{"have":[]}'),
  );
  answer.on('error', () => {});
  const count = (folder) => readdirSync(join(server.dataDir, 'server', folder)).length;
  const counts = () => [
    server.storedFiles().length,
    ...['build-logs', 'target-files', 'snapshots'].map(count),
  ];
  return { server, answer, counts };
}

test('no file is deleted while a backup is being sent, and all are once its client has left', async () => {
  const { server, answer, counts } = await withStalledBackup();
  await publishNew(server, 'app', '2-1');
  await server.api('DELETE', '/api/v1/targets/1');
  await server.clock.advance(Date.now() - server.clock.now() + 2 * DAY);
  expect(counts()).toEqual([2, 1, 2, 1]);
  answer.destroy();
  await vi.waitFor(() => expect(counts()).toEqual([1, 0, 0, 0]), 20_000);
  expect(server.logged.join()).not.toContain('"level":50');
});

test('a client that stops reading is dropped after client_timeout', async () => {
  const { server, counts } = await withStalledBackup({ client_timeout: 2 });
  await publishNew(server, 'app', '2-1');
  await vi.waitFor(() => expect(counts()).toEqual([1, 1, 2, 0]), 30_000);
});

test.each([
  ['breaks', (bytes, response) => response.write(bytes.subarray(0, 20_000), () => response.destroy())],
  ['ends in a file', (bytes, response) => response.end(bytes.subarray(0, 20_000))],
  ['ends between files', (bytes, response) => response.end(bytes.subarray(0, bytes.indexOf('backup.json')))],
])('a download that %s leaves the earlier backup, and the next goes on from there', async (_how, send) => {
  const [server, folder] = [await localServer(DELETES_AT_ONCE), newFolder()];
  await publishNew(server, 'app', '1-1');
  await backUp(server, folder);
  const { bytes } = await publishNew(server, 'app', '2-1');
  await expect(backUp(await altering(server, send), folder)).rejects.toThrow(/cut off.*is intact/);
  expect(await (await restored(folder)).listing('main')).toEqual(['app-1-1']);
  const hasPackage = filesIn(folder).includes(sha256Of(bytes));
  expect((await backUp(server, folder)).copied).toBeLessThanOrEqual(hasPackage ? 1 : 2);
  expect(await (await restored(folder)).listing('main')).toEqual(['app-2-1']);
});

test('verify names each damaged or missing file, and a backup keeps its good copy or leaves the file out', async () => {
  const [server, folder] = [await localServer(), newFolder()];
  const stored = ({ bytes }) => join(server.dataDir, 'pkgs/by-sha256', sha256Of(bytes));
  const early = await publishNew(server, 'early', '1-1');
  await backUp(server, folder);
  await server.addTarget({ file: await storeFiles(server, { 'a.conf': 'ours' }) });
  await sendLog(server, 'failed');
  const late = await publishNew(server, 'late', '1-1');
  expect(await verifyServer(configOf(server.dataDir))).toEqual({ files: 5, problems: [] });

  const logs = join(server.dataDir, 'server/build-logs');
  for (const path of [stored(early), stored(late), join(logs, readdirSync(logs)[0])])
    writeFileSync(path, 'rot');
  rmSync(join(server.dataDir, 'server/target-files', sha256Of('ours')));
  const lost = ['main/x86_64/late-1-1-x86_64.pkg.tar.zst', 'a.conf of target 1', 'log 1'];
  const { problems } = await verifyServer(configOf(server.dataDir));
  expect(Object.fromEntries(problems.map(({ file, problem }) => [file, problem]))).toEqual({
    'main/x86_64/early-1-1-x86_64.pkg.tar.zst': 'damaged',
    [lost[0]]: 'damaged',
    [lost[1]]: 'missing',
    [lost[2]]: 'damaged',
  });

  expect((await backUp(server, folder)).left_out).toEqual(lost);
  expect((await verifyBackup(folder)).problems).toMatchObject(
    lost.map((file) => ({ file, problem: 'missing' })),
  );
  const copy = await restored(folder);
  expect(copy.report.left_out.map(({ file }) => file)).toEqual(lost);
  expect((await copy.get(early.path)).bytes).toEqual(early.bytes);

  await server.stop();
  writeFileSync(join(server.dataDir, 'server/state.sqlite'), 'rot'.repeat(5000));
  expect((await verifyServer(configOf(server.dataDir))).problems).toMatchObject([{ file: 'state.sqlite' }]);
});

test('a log from before checksums were stored is backed up too', async () => {
  const [server, folder] = [await localServer(), newFolder()];
  await server.addTarget();
  await sendLog(server, 'failed', { text: 'old' });
  const state = new Database(join(server.dataDir, 'server/state.sqlite'));
  state.exec("UPDATE logs SET checksum = ''");
  state.close();
  expect(await verifyServer(configOf(server.dataDir))).toEqual({ files: 2, problems: [] });
  await backUp(server, folder);
  expect(filesIn(folder)).toContain(sha256Of('old'));
});

test("a restore keeps a person's staged set and drops a target's, and clients that synced later sync again", async () => {
  const [server, folder] = [await stagingServer(), newFolder()];
  await server.build({ name: 'lib' });
  await server.together({ name: 'tool' });
  await server.build({ name: 'user', depends: ['lib<2', 'tool<2'] });
  await server.build({ name: 'lib', version: '2-1' });
  await server.together({ name: 'tool', version: '2-1' });
  expect(await server.stagedBuilds()).toHaveLength(2);
  await backUp(server, folder);
  await server.clock.advance(60_000);
  await publishNew(server, 'later');
  const { headers } = await server.get('/main/x86_64/main.db');

  const copy = withSets(await restored(folder, {}, server.clock));
  expect(copy.report.dropped_builds).toBe(1);
  const [kept, ...others] = await copy.stagedBuilds();
  expect(others).toEqual([]);
  const since = { 'if-modified-since': headers['last-modified'] };
  expect((await copy.get('/main/x86_64/main.db', since)).status).toBe(200);
  await copy.api('POST', `/api/v1/staging/builds/${kept.id}/release`);
  expect(await copy.listing('main')).toEqual(['lib-1-1', 'tool-2-1', 'user-1-1']);
  expect((await copy.get('/main/x86_64/tool-2-1-x86_64.pkg.tar.zst')).status).toBe(200);
});

test("a backup refuses another server's folder, a folder in use, other files and a weak token", async () => {
  const [server, folder, foreign] = [await localServer(), newFolder(), newFolder()];
  await publishNew(server, 'app');
  await backUp(server, folder);
  await expect(backUp(await localServer(), folder)).rejects.toThrow(/backup of another server/);
  const unlock = lockFolder(folder, 'backup');
  await expect(backUp(server, folder)).rejects.toThrow(/Another backup is being written/);
  unlock();
  for (const weak of [await withToken(server, 'daemon'), await withToken(server, 'admin', 'main')])
    await expect(backUp(weak, folder)).rejects.toMatchObject({ status: 403 });
  expect(await verifyBackup(folder)).toEqual({ files: 2, problems: [] });

  writeFileSync(join(foreign, 'thesis.tex'), '');
  await expect(backUp(server, foreign)).rejects.toThrow(/has other files, such as "thesis.tex"/);
  await expect(backUp(server, join(foreign, 'thesis.tex/x'))).rejects.toThrow(/Cannot write to/);
  expect(readdirSync(foreign)).toEqual(['thesis.tex']);
});

test('a restore refuses a folder with data, and a backup that is damaged or newer, and can then be repeated', async () => {
  const [server, folder, data] = [await localServer(), newFolder(), newFolder()];
  await publishNew(server, 'app');
  await backUp(server, folder);
  const restore = (dataDir = data, from = folder) => restoreBackup(from, configOf(dataDir));
  await expect(restore(server.dataDir)).rejects.toThrow(/Another vieter server is using/);
  await server.stop();
  await expect(restore(server.dataDir)).rejects.toThrow(/already has a server's data/);
  await expect(restore(data, newFolder())).rejects.toThrow(/has no backup.json/);

  const path = join(folder, 'backup.json');
  const manifest = JSON.parse(readFileSync(path, 'utf8'));
  const outside = { kind: 'log', name: '../../x.log', sha256: manifest.state, label: '' };
  writeFileSync(join(folder, 'files', sha256Of('other')), 'rot');
  for (const [change, message] of [
    [{ format: 2 }, /from a newer vieter/],
    [{ files: [outside] }, /backup.json is damaged/],
    [{ state: sha256Of('other') }, /The state in .* is damaged/],
    [{ state: sha256Of('none') }, /The state in .* is missing/],
  ]) {
    writeFileSync(path, JSON.stringify({ ...manifest, ...change }));
    await expect(restore()).rejects.toThrow(message);
    expect(existsSync(join(data, 'server/state.sqlite'))).toBe(false);
  }
  writeFileSync(path, JSON.stringify(manifest));
  // `vieter up` keeps the daemon's folder in the same data_dir.
  mkdirSync(join(data, 'cron'));
  expect(await restore()).toMatchObject({ files: 2, left_out: [] });
});
