import { request } from 'node:http';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readPush } from '../../../daemon/server/hooks/push-event.js';
import { FORGE_NAMES, sendPush, WEBHOOK_SECRET } from '../../support/forges.js';
import { localServer } from '../../support/local-server.js';
import { withToken } from '../../support/tokens.js';

const URL = 'https://git.test/me/app.git';

async function serverWith(...targets) {
  const server = await localServer({ webhook_secret: WEBHOOK_SECRET });
  for (const fields of targets) await server.addTarget({ url: URL, ...fields });
  return server;
}
const queued = (server) => server.api('GET', '/api/v1/jobs/queue');
const watching = (target_id, branch) => ({
  ...{ format: 1, target_id, arch: 'x86_64', offers: [], depends: [], missing: [] },
  sources: [{ url: 'https://git.test/me/app', branch }],
});

test.each(FORGE_NAMES)('a push from %s is taken with the right secret only', async (forge) => {
  const server = await serverWith({});
  expect(await sendPush(server, URL, { forge, secret: 'guess' })).toMatchObject({ status: 401 });
  expect(await sendPush(server, URL, { forge, event: 'ping', payload: '{}' })).toMatchObject({ status: 200 });
  await server.clock.advance(1000);
  expect(await queued(server)).toEqual([]);

  expect(await sendPush(server, URL, { forge })).toMatchObject({ status: 200, data: { targets: [1] } });
  await server.clock.advance(1000);
  expect(await queued(server)).toMatchObject([{ target_id: 1, force: false, pushed: true }]);
});

test('a push concerns the recipes and sources on its branch, however their URLs are spelled', async () => {
  const other = { url: 'https://git.test/me/app-extras' };
  const server = await serverWith(
    { url: 'https://me:pw@GIT.test/Me/App/' },
    { url: 'ssh://git@ssh.git.test:2222/me/app', branch: 'main' },
    { branch: 'next' },
    { kind: 'url', url: 'https://git.test/me/app/raw/branch/next/PKGBUILD' },
    other,
    other,
    other,
    {},
  );
  await server.api(
    'PUT',
    '/api/v1/recipe-summaries',
    {},
    JSON.stringify([watching(5, ''), watching(6, 'next')]),
  );
  await server.api('POST', '/api/v1/targets/8/pause');
  const concerned = async (options) =>
    (await sendPush(server, URL, { ssh: 'git@ssh.git.test:me/app.git', ...options })).data.targets;
  expect(await concerned({})).toEqual([1, 2, 5]);
  expect(await concerned({ ref: 'refs/heads/next' })).toEqual([3, 4, 6]);
  expect(await concerned({ ref: 'refs/tags/main' })).toEqual([5, 6]);
  expect(await concerned({ ref: 'refs/heads/elsewhere' })).toEqual([]);
  expect(await concerned({ after: '0'.repeat(40) })).toEqual([]);
});

test("a repo's daemon can't report sources for another repo's target", async () => {
  const server = await serverWith({ url: 'https://git.test/other' });
  const daemon = await withToken(server, 'daemon', 'testing');
  await daemon.api(
    'PUT',
    '/api/v1/recipe-summaries',
    {},
    JSON.stringify([watching(1, ''), watching(99, '')]),
  );
  expect((await sendPush(server, URL)).data.targets).toEqual([]);
});

test('a burst is queued once it pauses, or after ten seconds, or when the server stops', async () => {
  const server = await serverWith({});
  for (let push = 0; push < 11; push++) {
    await sendPush(server, URL);
    await server.clock.advance(900);
  }
  expect(await queued(server)).toEqual([]);
  await sendPush(server, URL);
  await server.clock.advance(100);
  expect(await queued(server)).toMatchObject([{ id: 1 }]);

  // A person's request that waits stays forced, and still gets its log.
  await server.api('POST', '/api/v1/jobs/queue', { target: 1, force: true });
  await sendPush(server, URL);
  expect(await queued(await server.restart())).toEqual([
    { id: 3, target_id: 1, arch: 'x86_64', force: true },
  ]);
});

test('a hook that is off, unsigned, malformed or too large is refused with the cause', async () => {
  expect(await sendPush(await localServer(), URL)).toMatchObject({
    status: 404,
    message: expect.stringContaining('Set webhook_secret'),
  });
  const server = await serverWith({});
  expect(await sendPush(server, URL, { payload: '{"ref":' })).toMatchObject({ status: 400 });

  /** The status of a request whose body never comes. */
  const early = (headers) =>
    new Promise((resolve) => {
      const sent = request(
        `${server.address}/api/v1/hooks/push`,
        { method: 'POST', headers },
        ({ statusCode }) => {
          resolve(statusCode);
          sent.destroy();
        },
      );
      sent.flushHeaders();
    });
  expect(await early({ 'content-length': 6 * 1024 ** 2, 'x-hub-signature-256': 'sha256=00' })).toBe(413);
  expect(await early({ 'content-length': 10, 'x-api-key': server.apiKey })).toBe(401);
  expect(await early({ 'content-length': 10, 'x-gitlab-token': 'guess' })).toBe(401);
});

test('any payload is a push with a URL, no push, or a 400', () => {
  const holder = fc.oneof(
    fc.jsonValue(),
    fc.record({ clone_url: fc.jsonValue(), default_branch: fc.jsonValue() }),
  );
  const ref = fc.oneof(fc.jsonValue(), fc.constant('refs/heads/main'));
  fc.assert(
    fc.property(fc.record({ ref, repository: holder, project: fc.option(holder) }), (payload) => {
      try {
        const push = readPush({}, JSON.stringify(payload));
        return !push || typeof push.urls[0] === 'string';
      } catch (error) {
        return error.status === 400;
      }
    }),
  );
});
