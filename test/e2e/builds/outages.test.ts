import { once } from 'node:events';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { errorPage, serve, startProxy } from '../../support/http.js';
import { startMachine } from '../../support/machine.js';
import { must, run, scratchFolder, until } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';

test('with the server down, the daemon waits, and its work is delivered later with no second compile', async () => {
  const farm = await startFarm({ max_concurrent_builds: 2, shutdown_grace: 0 });
  const gate = farm.gate();
  const good = await farm.add('good', recipe('good', gate.build));
  const bad = await farm.add('bad', recipe('bad', `${gate.build}\ncheck() { false; }`));
  for (const id of [good, bad]) await farm.queue(id);

  await farm.server.stop();
  const first = farm.cron();
  await first.waitFor(/Cannot reach the server at http:\/\/127\.0\.0\.1:\d+ .*Check that it runs/);
  await farm.restartServer();
  await gate.reached(2);
  await farm.server.stop('SIGKILL');
  gate.open();
  await first.waitFor(/\[good #1\] Waiting for the server/);
  await first.waitFor(/\[bad #2\] The build's log waits on disk/);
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
  const farm = await startFarm();
  const proxy = await startProxy(farm.server.address);
  farm.atEnd(proxy.close);
  const { address } = proxy;
  const id = await farm.add('a', recipe('a'));

  const locked = farm.cron({ address, api_key: 'not-the-right-key' });
  await locked.waitFor(/refused the API key \(401\)\. Set api_key/);
  await sleep(3000);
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
  expect(lost.size).toBe(2);
  expect((await farm.logs(id)).map(({ outcome }) => outcome)).toEqual(['failed', 'published']);
  expect(await farm.newContainers()).toEqual(['build']);
});

test('the daemon outlasts an engine that is absent at first, and restarts in mid-build', async () => {
  const machine = await startMachine();
  const farm = await startFarm();
  farm.atEnd(machine.remove);
  farm.env = machine.env;
  const gate = farm.gate();
  const id = await farm.add('a', recipe('a', gate.build));
  await farm.queue(id);

  await machine.stopEngine();
  const daemon = farm.cron();
  await daemon.waitFor(
    new RegExp(
      `Cannot reach the Docker engine at ${machine.env.DOCKER_HOST} .*Start Docker, or set DOCKER_HOST`,
    ),
  );
  await machine.startEngine();
  await gate.reached();
  await machine.stopEngine();
  gate.open();
  await machine.startEngine();
  await daemon.waitFor(/published 1\.0-1/);
  expect((await farm.untilLogs(id, 2)).map(({ outcome }) => outcome)).toEqual(['failed', 'published']);
  await until(async () => (await machine.docker('ps', '--all', '--quiet')).length === 0);
});

test('a target whose recipe cannot be had fails alone, with the cause in its log', async () => {
  const farm = await startFarm({ remote_timeout: 5 });
  const silent = await serve(() => {});
  const locked = await serve((_request, response) =>
    response.writeHead(401, { 'www-authenticate': 'Basic' }).end(),
  );
  const busy = await serve((_request, response) => response.writeHead(429, { 'retry-after': '7200' }).end());
  for (const host of [silent, locked, busy]) farm.atEnd(host.close);
  await farm.add('sound', recipe('sound'));
  const causes = [
    [
      await farm.add('hangs', undefined, { url: `${silent.address}/hangs` }),
      /gave no (full )?answer.*remote_timeout/,
    ],
    [
      await farm.add('private', undefined, { url: `${locked.address}/private` }),
      /wants credentials.*git_credentials/,
    ],
    [await farm.add('limited', undefined, { url: `${busy.address}/limited` }), /error: 429/],
    [await farm.add('branch', recipe('b'), { branch: 'gone' }), /has no branch gone/],
    [await farm.add('bare', { README: 'x' }), /no PKGBUILD/],
    [await farm.add('garbled', { PKGBUILD: 'pkgname=(' }), /unexpected EOF/],
    [await farm.add('nowhere'), /not found/],
  ];
  for (const id of [1, ...causes.map(([target]) => target)]) await farm.queue(id);

  const daemon = farm.cron();
  await daemon.waitFor(/\[sound #1\] published/);
  for (const [id, cause] of causes)
    expect((await farm.untilLogs(id))[0]).toMatchObject({
      outcome: 'failed',
      text: expect.stringMatching(cause),
    });

  // The host that hangs is tried again, with no second log; the one that asked for two hours is not.
  await daemon.waitFor(/(\[hangs #2\] failed.*){2}/s);
  expect(await farm.logs(2)).toHaveLength(1);
  const [, retry] = /\[limited #4\].*Next try at (.*)\./.exec(daemon.output);
  expect(new Date(retry).getTime() - Date.now()).toBeGreaterThan(6000_000);
  expect(busy.requests).toHaveLength(2);
  expect(daemon.output.match(/\[branch #5\] failed/g)).toHaveLength(1);
});

test('a full disk and a damaged state file are reported, and outlasted', async () => {
  const disk = scratchFolder('disk');
  await must('mount', ['-t', 'tmpfs', '-o', 'size=8m', 'tmpfs', disk]);
  const farm = await startFarm({ data_dir: disk });
  farm.atEnd(() => run('umount', ['--lazy', disk]));
  const id = await farm.add('a', recipe('a'));
  mkdirSync(join(disk, 'cron'));
  writeFileSync(join(disk, 'cron/state.sqlite'), 'garbage '.repeat(1000));

  const daemon = farm.cron();
  await daemon.waitFor(/state\.sqlite is damaged/);
  await daemon.waitFor(/is ready/);
  await run('dd', ['if=/dev/zero', `of=${disk}/filler`, 'bs=4k']);
  await farm.queue(id);
  await daemon.waitFor(/failed.*A disk is full.*Free some space.*Next try at/);
  expect(await daemon.stop()).toBe(0);

  // It starts on a full disk too, and builds once there is room.
  const second = farm.cron();
  await second.waitFor(/has 1 target/);
  rmSync(join(disk, 'filler'));
  await farm.queue(id);
  await second.waitFor(/published 1\.0-1/);
  expect(daemon.output + second.output).not.toMatch(/^\s+at /m);
});

test("a full disk in the container, and a source's host that hangs, are named, and retried unless in a compile", async () => {
  const farm = await startFarm({ remote_timeout: 5, max_concurrent_builds: 2 });
  const silent = await serve(() => {}, process.env.RIG_GATEWAY);
  farm.atEnd(silent.close);
  const fetching = `source=(${silent.address}/data)\nsha256sums=(SKIP)\ndownload_file() { echo data >/dev/full || exit 1; }`;
  await farm.queue(await farm.add('full', recipe('full', fetching)));
  await farm.queue(
    await farm.add('stuck', recipe('stuck', `source=(git+${silent.address}/stuck)\nsha256sums=(SKIP)`)),
  );
  await farm.queue(await farm.add('compile', recipe('compile', 'build() { echo object >/dev/full; }')));
  const daemon = farm.cron();
  await daemon.waitFor(/\[full #1\] failed.*A disk is full \(.*No space left on device\).*Next try at/);
  await daemon.waitFor(/\[stuck #2\] failed.*A host can't be reached.*Next try at/);
  await daemon.waitFor(/\[compile #3\] failed.*in build\(\).*check Docker's free space\.\n/);
});

test('an engine that takes connections and never answers is reported, and does not hold up a stop', async () => {
  const socket = join(scratchFolder('hung'), 'sock');
  const engine = createServer((connection) => connection.on('error', () => {}).resume());
  await once(engine.listen(socket), 'listening');
  const farm = await startFarm();
  farm.atEnd(() => engine.close());
  farm.env = { DOCKER_HOST: `unix://${socket}` };
  const daemon = farm.cron();
  const doctor = farm.cli('doctor');
  await daemon.waitFor(/Cannot reach the Docker engine .*it gave no answer/);
  expect(await doctor).toMatchObject({ code: 1, stdout: expect.stringContaining('it gave no answer') });
  expect(await daemon.stop()).toBe(0);
});
