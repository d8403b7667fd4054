import { expect, test } from 'vitest';
import { fakeRecipe } from '../support/fake-recipe.js';
import { errorPage, serve } from '../support/http.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

test('with the server down, the daemon waits, and its work is delivered later with no second compile', async () => {
  const farm = await startInProcessFarm({ max_concurrent_builds: 2, shutdown_grace: 0 });
  const gate = farm.gate();
  const good = await farm.add('good', fakeRecipe('good', { build: [gate.action] }));
  const bad = await farm.add('bad', fakeRecipe('bad', { build: [gate.action], check: [{ fail: true }] }));
  for (const id of [good, bad]) await farm.queue(id);

  await farm.server.stop();
  const first = farm.cron();
  await first.waitFor(/Cannot reach the server at http:\/\/127\.0\.0\.1:\d+ .*Check that it runs/);
  await farm.restartServer();
  await gate.reached(2);
  await farm.server.stop();
  gate.open();
  await first.waitFor(/\[good #1\] Waiting for the server/);
  await first.waitFor(/\[bad #2\] The build's log waits on disk/);
  await first.waitFor(/\[bad #2\] failed/);
  expect(await first.stop()).toBe(0);

  const second = farm.cron();
  await second.waitFor(/Cannot poll/);
  await farm.restartServer();
  await farm.untilLogs(good);
  await second.stop();
  expect(await farm.listing()).toEqual(['good-1.0-1']);
  expect(await farm.logs(good)).toMatchObject([
    { outcome: 'published', text: expect.stringContaining('past-the-gate') },
  ]);
  expect(await farm.logs(bad)).toMatchObject([{ outcome: 'failed' }]);
  expect([gate.arrived, farm.leftovers()]).toEqual([2, []]);
});

test("a wrong key, a proxy's page and its 413 are named and not hammered; lost answers store nothing twice", async () => {
  const farm = await startInProcessFarm();
  const proxy = await farm.proxy();
  const { address } = proxy;
  const id = await farm.add('a', fakeRecipe('a'));

  const locked = farm.cron({ address, api_key: 'not-the-right-key' });
  await locked.waitFor(/refused the API key \(401\)\. Set api_key/);
  await farm.clock.pass(3000);
  expect(proxy.requests.length).toBeLessThanOrEqual(2);
  await locked.stop();

  proxy.intercept = (request, response) => errorPage(request, response, 502, 'Bad Gateway');
  const behindPage = await farm.once({ address });
  expect(behindPage).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('answered 502 with an HTML page ("502 Bad Gateway")'),
  });
  expect(proxy.requests.length).toBeLessThan(10);

  proxy.intercept = (request, response) =>
    request.url.includes('/publish') && errorPage(request, response, 413, 'Too Large');
  expect((await farm.once({ address })).messages.a).toMatch(
    /A proxy .* too large \(413\).*client_max_body_size/,
  );
  expect(proxy.requests.filter((line) => line.includes('/publish'))).toHaveLength(1);

  const lost = new Set();
  proxy.intercept = undefined;
  proxy.loseAnswer = ({ method, url }) => method === 'POST' && !lost.has(url) && lost.add(url);
  expect((await farm.once({ address })).outcomes).toEqual({ a: 'published 1.0-1' });
  expect([...lost].map((url) => /(\w+)\?/.exec(url)[1])).toEqual(['publish', 'sets', 'logs']);
  expect((await farm.logs(id)).map(({ outcome }) => outcome)).toEqual(['failed', 'published']);
  expect(await farm.newContainers()).toEqual(['build']);
});

test('the daemon outlasts an engine that is down at first, and again in mid-build', async () => {
  const farm = await startInProcessFarm();
  const gate = farm.gate();
  const id = await farm.add('a', fakeRecipe('a', { build: [gate.action] }));
  await farm.queue(id);

  farm.engine.goAway();
  const daemon = farm.cron();
  await daemon.waitFor(/Cannot reach the fake engine\. Builds wait until it answers/);
  farm.engine.comeBack();
  await gate.reached();
  farm.engine.goAway();
  await daemon.waitFor(/\[a #1\] failed.*Next try at/);
  gate.open();
  farm.engine.comeBack();
  expect((await farm.untilLogs(id, 2)).map(({ outcome }) => outcome)).toEqual(['failed', 'published']);
  await farm.until(async () => (await farm.containers()).length === 0);
});

test('a build is tried again until the mirror is back, with one log for all the failures', async () => {
  const farm = await startInProcessFarm();
  farm.distribution.release('tool');
  const daemon = farm.cron();
  await daemon.waitFor(/is ready/);
  farm.distribution.isDown = true;
  const id = await farm.add('a', fakeRecipe('a', { makedepends: ['tool'] }));
  await farm.queue(id);
  await daemon.waitFor(/(failed.*Cannot download from the distribution.*Next try at[\s\S]*?){3}/);
  farm.distribution.isDown = false;
  expect((await farm.untilLogs(id, 2)).map(({ outcome }) => outcome)).toEqual(['failed', 'published']);
});

test('a target whose recipe cannot be had fails alone, with the cause in its log', async () => {
  const farm = await startInProcessFarm();
  const locked = await serve((_request, response) =>
    response.writeHead(401, { 'www-authenticate': 'Basic' }).end(),
  );
  const busy = await serve((_request, response) => response.writeHead(503, { 'retry-after': '7200' }).end());
  for (const host of [locked, busy]) farm.atEnd(host.close);
  const sound = await farm.add('sound', fakeRecipe('sound'));
  const causes = [
    [
      await farm.add('private', undefined, { url: `${locked.address}/private` }),
      /wants credentials.*git_credentials/,
    ],
    [await farm.add('limited', undefined, { url: `${busy.address}/limited` }), /error: 503/],
    [await farm.add('branch', fakeRecipe('b'), { branch: 'gone' }), /has no branch gone/],
    [await farm.add('bare', { README: 'x' }), /no PKGBUILD/],
    [await farm.add('garbled', { PKGBUILD: 'pkgname=(' }), /==> ERROR: .*cannot read the PKGBUILD/s],
    [await farm.add('nowhere'), /not found/],
  ];
  for (const id of [sound, ...causes.map(([target]) => target)]) await farm.queue(id);

  const daemon = farm.cron();
  await daemon.waitFor(/\[sound #1\] published/);
  for (const [id, cause] of causes)
    expect((await farm.untilLogs(id))[0]).toMatchObject({
      outcome: 'failed',
      text: expect.stringMatching(cause),
    });

  // Neither the host that asked for two hours nor a permanent error is tried again.
  const [, retry] = /\[limited #3\].*Next try at (.*)\./.exec(daemon.output);
  expect(new Date(retry).getTime() - farm.clock.now()).toBeGreaterThan(6000_000);
  await farm.clock.pass(600_000);
  expect(busy.requests).toHaveLength(2);
  expect(daemon.output.match(/\[branch #4\] failed/g)).toHaveLength(1);
});

test('a Git host that hangs fails its own target alone, and is tried again with no second log', async () => {
  // git's own limit on silence goes by the real clock.
  const farm = await startInProcessFarm({ remote_timeout: 3 });
  const silent = await serve(() => {});
  farm.atEnd(silent.close);
  const hangs = await farm.add('hangs', undefined, { url: `${silent.address}/hangs` });
  const sound = await farm.add('sound', fakeRecipe('sound'));
  for (const id of [hangs, sound]) await farm.queue(id);

  const daemon = farm.cron();
  await daemon.waitFor(/\[sound #2\] published/);
  await daemon.waitFor(/(\[hangs #1\] failed.*){2}/s);
  expect(await farm.untilLogs(hangs)).toMatchObject([
    { outcome: 'failed', text: expect.stringMatching(/gave no (full )?answer.*remote_timeout/) },
  ]);
});
