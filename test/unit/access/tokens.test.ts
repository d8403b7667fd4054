import { createHmac } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { FORMAT_1 } from '../../../daemon/server/store/migrations/format-1.js';
import { State } from '../../../daemon/server/store/state.js';
import { localServer } from '../../support/local-server.js';
import { scratchFolder, until } from '../../support/process.js';
import { signIn } from '../../support/reports.js';
import { API_KEY, clientFor } from '../../support/server.js';
import { withToken } from '../../support/tokens.js';

const TOKENS = '/api/v1/tokens';

test('a token is shown once, is stored nowhere, and outlives a restart and a new api_key', async () => {
  const server = await localServer();
  const { token, ...listed } = await server.api('POST', TOKENS, { name: 'ci', scope: 'read', repo: 'main' });
  expect(listed).toEqual({ name: 'ci', scope: 'read', repo: 'main', created_at: server.clock.now() / 1000 });
  expect(await server.api('GET', TOKENS)).toEqual([listed]);

  const { port } = await server.restart({ api_key: 'another' });
  expect(await clientFor(port, token).api('GET', '/api/v1/targets')).toEqual([]);
  const files = readdirSync(server.dataDir, { recursive: true, withFileTypes: true }).filter((e) =>
    e.isFile(),
  );
  const kept = [
    ...files.map((file) => readFileSync(join(file.parentPath, file.name))),
    ...server.logged,
  ].join();
  expect([kept.includes('CREATE TABLE tokens'), kept.includes(token.slice(-32))]).toEqual([true, false]);
});

test('a bad request makes no token, and says why', async () => {
  const server = await localServer();
  await withToken(server, 'read');
  for (const [fields, status, why] of [
    [{ name: 'read', scope: 'admin' }, 409, 'already a token read'],
    [{ name: 'api_key', scope: 'read' }, 400, "server's own key"],
    [{ name: '../a\n', scope: 'read' }, 400, 'is not allowed'],
    [{ name: 'a' }, 400, 'scope is missing'],
    [{ name: 'a', scope: 'root' }, 400, 'one of read, publish'],
    [{ name: 'a', scope: 'read', repo: '' }, 400, 'repo name'],
  ]) {
    const answer = await server.call('POST', TOKENS, { query: fields });
    expect(answer).toMatchObject({ status, message: expect.stringContaining(why) });
  }
  expect((await server.call('DELETE', `${TOKENS}/absent`)).status).toBe(404);
  expect(await server.api('GET', TOKENS)).toMatchObject([{ name: 'read', scope: 'read' }]);
});

test("the pages show a token's own buttons, and revoking it ends its sessions for good", async () => {
  const server = await localServer();
  await server.addTarget();
  const [reader, publisher] = [await withToken(server, 'read'), await withToken(server, 'publish')];
  const cookies = [await signIn(reader), await signIn(publisher), await signIn(server)];
  const pages = () => Promise.all(cookies.map((cookie) => server.get('/-/targets/1', { cookie })));
  expect((await pages()).map(({ bytes }) => bytes.includes('<button>Build'))).toEqual([false, true, true]);

  await server.api('DELETE', `${TOKENS}/read`);
  await server.api('POST', TOKENS, { name: 'read', scope: 'admin' });
  expect((await pages()).map(({ status }) => status)).toEqual([303, 200, 200]);
  expect((await reader.call('GET', '/api/v1/info')).status).toBe(401);
});

test('after five wrong keys the next one waits, while right keys and the sign-in do not', async () => {
  const server = await localServer();
  const reader = await withToken(server, 'read');
  const guess = () => clientFor(server.port, 'guess').call('GET', '/api/v1/info');
  for (let count = 0; count < 5; count++) expect((await guess()).status).toBe(401);
  let status: number | undefined;
  const held = guess().then((answer) => (status = answer.status));
  for (const client of [server, reader]) {
    await client.api('GET', '/api/v1/info');
    expect(await signIn(client)).toMatch(/^vieter_session=/);
  }
  // The server's clock stands still, so no wait here is long enough for the answer.
  await delay(100);
  expect(status).toBeUndefined();
  await until(() => server.clock.advance(1000).then(() => status));
  expect(await held).toBe(401);

  await server.clock.advance(60_000);
  expect((await guess()).status).toBe(401);
});

test('a folder of format 1 opens with its targets and sessions, and takes tokens', async () => {
  const data_dir = scratchFolder('format-1');
  onTestFinished(() => rmSync(data_dir, { recursive: true }));
  mkdirSync(join(data_dir, 'server'));
  const old = new State(join(data_dir, 'server', 'state.sqlite'), [FORMAT_1]);
  old.run("INSERT INTO targets VALUES (7, 'git', 'https://git.test/a', '', '', 'main', '', 0)");
  const digest = createHmac('sha256', API_KEY).update('session old').digest('base64url');
  old.run('INSERT INTO sessions VALUES (?, 4000000000)', digest);
  old.close();

  const server = await localServer({ data_dir });
  expect((await server.get('/-/targets/7', { cookie: 'vieter_session=old' })).status).toBe(200);
  const reader = await withToken(server, 'read', 'main');
  expect(await reader.api('GET', '/api/v1/targets')).toMatchObject([{ id: 7 }]);
});
