import { expect, test } from 'vitest';
import { generateSigningKey } from '../../../daemon/server/repository/signing-key.js';
import { localServer } from '../../support/local-server.js';
import { publishNew } from '../../support/packages.js';
import { beat, sendLog, signIn, submit } from '../../support/reports.js';

const html = async (server, path, cookie = undefined) => `${(await server.get(path, { cookie })).bytes}`;
const tokenOf = async (server, cookie) =>
  /name="token" value="(.+?)"/.exec(await html(server, '/', cookie))[1];
const queued = (server) => server.api('GET', '/api/v1/jobs/queue');

test('packages are public, and all else leads to the sign-in', async () => {
  const server = await localServer();
  await server.addTarget({ url: 'https://git.test/private-name' });
  await sendLog(server, 'failed');
  await beat(server);
  await publishNew(server, 'hello');
  expect(await html(server, '/-/repos/main/x86_64')).toContain('About hello');
  expect(await html(server, '/')).toContain('1 package');
  expect(await html(server, '/')).not.toMatch(/private-name|forge/);
  for (const path of ['targets', 'targets/1', 'targets/1/live', 'targets/1/events', 'logs/1']) {
    const { status, headers } = await server.get(`/-/${path}`, { cookie: 'vieter_session=made-up' });
    expect([status, new URL(headers.location, `http://host/sub/-/${path}`).pathname]).toEqual([
      303,
      '/sub/-/sign-in',
    ]);
  }
  expect((await submit(server, '/-/targets/1/build', { token: '' })).status).toBe(303);
  expect(await queued(server)).toEqual([]);
  for (const path of ['/-/nothing', '/-/repos/main/arm']) expect((await server.get(path)).status).toBe(404);
});

test("a signed repository's page has the steps to trust its key", async () => {
  const { privateKey, fingerprint } = await generateSigningKey({ name: 'Test' }, undefined);
  const server = await localServer({ signing_key: privateKey });
  await server.addTarget();
  expect(await html(server, '/-/repos/main/x86_64')).toMatch(
    new RegExp(`--lsign-key ${fingerprint}<.*SigLevel = Required`, 's'),
  );
});

test("no page takes a repo's name", async () => {
  const server = await localServer();
  for (const repo of ['targets', 'logs', 'sign-in', 'repos', 'style.css']) {
    await publishNew(server, 'a', '1-1', { repo });
    expect(await server.listing(repo)).toEqual(['a-1-1']);
  }
  await expect(publishNew(server, 'a', '1-1', { repo: '-' })).rejects.toThrow();
});

test('a session outlives a restart, and ends with a sign-out, with time, or with the key', async () => {
  let server = await localServer();
  const { headers } = await submit(
    server,
    '/-/sign-in',
    { key: server.apiKey, next: '//evil.test' },
    { 'x-forwarded-proto': 'https' },
  );
  expect([headers.location, headers['set-cookie']]).toEqual([
    '../',
    expect.stringMatching(/; HttpOnly; Secure; SameSite=Lax$/),
  ]);
  const [one, two] = [await signIn(server), await signIn(server)];
  const status = async (cookie) => (await server.get('/-/targets', { cookie })).status;
  expect((await server.get('/api/v1/targets', { cookie: one })).status).toBe(401);

  server = await server.restart();
  await submit(server, '/-/sign-out', { token: await tokenOf(server, one) }, { cookie: one });
  expect([await status(one), await status(two)]).toEqual([303, 200]);
  await server.clock.advance(15 * 86_400_000);
  expect(await status(two)).toBe(303);
  const three = await signIn(server);
  server = await server.restart({ api_key: 'another' });
  expect(await status(three)).toBe(303);
});

test("a form needs its own session's token, and must come from this site", async () => {
  const server = await localServer();
  await server.addTarget();
  const cookie = await signIn(server);
  const token = await tokenOf(server, cookie);
  const build = async (form, headers = {}) =>
    (await submit(server, '/-/targets/1/build', form, { cookie, ...headers })).status;
  expect(await build({})).toBe(403);
  expect(await build({ token: await tokenOf(server, await signIn(server)) })).toBe(403);
  expect(await build({ token }, { 'sec-fetch-site': 'same-site' })).toBe(403);
  expect((await server.get('/-/targets/1/build', { cookie })).status).toBe(404);
  expect(await queued(server)).toEqual([]);
  expect(await build({ token, force: 'true' })).toBe(303);
  expect(await queued(server)).toMatchObject([{ target_id: 1, force: true }]);
});

test('after five wrong keys, even the right one has to wait a minute', async () => {
  const server = await localServer();
  const attempt = async (key) => (await submit(server, '/-/sign-in', { key })).status;
  const statuses = await Promise.all(Array.from({ length: 7 }, () => attempt('wrong')));
  expect(statuses.sort()).toEqual([403, 403, 403, 403, 403, 429, 429]);
  expect(await attempt(server.apiKey)).toBe(429);
  await server.clock.advance(60_000);
  expect(await attempt(server.apiKey)).toBe(303);
});

test('a long list comes in pages, and a long log from its end', async () => {
  const server = await localServer();
  for (let index = 0; index < 101; index++) await server.addTarget({ url: `https://git.test/p${index}` });
  await sendLog(server, 'published', { text: `the start\n${'a line\n'.repeat(200_000)}the end\n` });
  const cookie = await signIn(server);
  expect(await html(server, '/-/targets', cookie)).toMatch(/>p99<(?!.*>p100<).*offset=100">Next/s);
  expect((await html(server, '/-/targets?offset=100', cookie)).match(/>p\d+</g)).toEqual(['>p100<']);
  const ends = async (path) => (await html(server, path, cookie)).match(/^the (start|end)$/gm);
  expect([await ends('/-/logs/1'), await ends('/-/logs/1?whole')]).toEqual([
    ['the end'],
    ['the start', 'the end'],
  ]);
});

test('every page has the policy headers, HEAD never waits for a live log, and a huge form is refused', async () => {
  const server = await localServer();
  await server.addTarget();
  const cookie = await signIn(server);
  const { cursor } = await server.api('GET', '/api/v1/targets/1/output');
  for (const [path, status, type] of [
    ['/', 200, 'text/html'],
    ['/-/style.css', 200, 'text/css'],
    [`/-/targets/1/events?cursor=${cursor}`, 200, 'text/event-stream'],
    ['/-/targets/2', 404, 'text/html'],
    ['/-/targets/x', 404, 'text/html'],
  ]) {
    const answer = await server.call('HEAD', path, { headers: { cookie } });
    expect([answer.status, answer.headers['content-type'].split(';')[0]], path).toEqual([status, type]);
    expect(answer.headers['content-security-policy'], path).toContain("default-src 'none'");
  }
  expect((await submit(server, '/-/sign-in', { key: 'x'.repeat(20_000) })).status).toBe(413);
});
