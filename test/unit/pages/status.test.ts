import { expect, test } from 'vitest';
import { localServer } from '../../support/local-server.js';
import { beat, doing, nowOn, sendLog, signIn } from '../../support/reports.js';

const statusOf = (server) => server.api('GET', '/api/v1/status');

test('status joins heartbeats, requests and logs, and outlives a restart', async () => {
  let server = await localServer();
  for (const name of ['a', 'b', 'c']) await server.addTarget({ url: `https://git.test/${name}.git` });
  const now = nowOn(server);
  await beat(server, [
    doing(1, 'running', { since: now - 5 }),
    doing(2, 'idle', { next_run: now + 60, last_success: now - 9 }),
  ]);
  await server.api('POST', '/api/v1/jobs/queue', { target: 3 });
  await sendLog(server, 'published', { target: 3, ago: 90, version: '1-1' });
  await sendLog(server, 'failed', { target: 3, ago: 60, version: '2-1' });
  const log_id = await sendLog(server, 'timed-out', { target: 3, ago: 30 });
  await sendLog(server, 'cancelled', { target: 3 });
  // One that waited in a worker's outbox is older news.
  await sendLog(server, 'published', { target: 3, ago: 80 });

  const running = { name: 'a', phase: 'running', worker: 'forge', since: now - 5 };
  const failing = {
    phase: 'requested',
    outcome: 'timed-out',
    log_id,
    failures: 2,
    failing_since: now - 60,
    version: '1-1',
  };
  expect(await statusOf(server)).toMatchObject({
    daemons: [{ name: 'forge', state: 'up', last_seen: now }],
    targets: [running, { phase: 'idle', next_run: now + 60, last_success: now - 9 }, failing],
  });
  server = await server.restart();
  await server.api('DELETE', `/api/v1/logs/${log_id}`);
  expect((await statusOf(server)).targets).toMatchObject([running, {}, { ...failing, log_id: 0 }]);
});

test('a daemon that falls silent runs nothing, and is forgotten when replaced or after a week', async () => {
  const server = await localServer();
  await server.addTarget();
  await beat(server, [doing(1, 'running')]);
  await beat(server, [], { id: 'w', name: 'arm', role: 'worker', stopped: true });
  await server.clock.advance(100_000);
  expect(await statusOf(server)).toMatchObject({
    daemons: [{ state: 'silent' }, { state: 'stopped' }],
    targets: [{ phase: 'idle' }],
  });
  await beat(server, [], { id: 'two' });
  expect((await statusOf(server)).daemons.map(({ id }) => id)).toEqual(['two', 'w']);
  await server.clock.advance(8 * 86_400_000);
  await beat(server, [], { id: 'two' });
  expect((await statusOf(server)).daemons.map(({ id }) => id)).toEqual(['two']);
});

test('bad reports are refused with their cause, and all of it needs the key', async () => {
  const server = await localServer();
  await server.addTarget();
  await expect(beat(server, [doing(1, 'dancing')])).rejects.toThrow(/400.*targets\.0\.phase/);
  for (const [method, path, status, body] of [
    ['PUT', '/api/v1/daemons/x', 400, '{'],
    ['PUT', '/api/v1/live/x?target=9&arch=x86_64&offset=0', 400, 'x'],
    ['PUT', '/api/v1/live/x?target=1&arch=x86_64&offset=0', 413, Buffer.alloc(3 * 1024 ** 2)],
    ['GET', '/api/v1/targets/1/output?cursor=x', 400],
    ['GET', '/api/v1/targets/1/output?arch=riscv64', 400],
    ['GET', '/api/v1/status', 200],
  ]) {
    expect([path, (await server.call(method, path, { body })).status]).toEqual([path, status]);
    expect((await server.call(method, path, { headers: { 'x-api-key': 'wrong' } })).status).toBe(401);
    // This keeps the wrong keys below their limit.
    await server.clock.advance(60_000);
  }
});

test('a daemon that died before the clock was set back is silent', async () => {
  const server = await localServer();
  await beat(server);
  await server.clock.advance(-3_600_000);
  expect((await statusOf(server)).daemons).toMatchObject([{ state: 'silent' }]);
});

test("the pages show a running build's usual time, a wait for memory, and a log's peak", async () => {
  const server = await localServer();
  for (const name of ['a', 'b']) await server.addTarget({ url: `https://git.test/${name}.git` });
  await beat(server, [
    doing(1, 'running', { since: nowOn(server) - 180, usual_seconds: 720 }),
    doing(2, 'queued', { waits_for_memory: true }),
  ]);
  const log = await sendLog(server, 'published', { peakMemory: 3 * 1024 ** 3 });
  const headers = { cookie: await signIn(server), accept: 'text/html' };
  const page = async (path) => `${(await server.call('GET', path, { headers })).bytes}`;
  for (const path of ['/', '/-/targets', '/-/targets/1', '/-/targets/1/live'])
    expect(await page(path), path).toContain('on forge for 3 min, usually 12 min');
  for (const path of ['/', '/-/targets/2/live'])
    expect(await page(path), path).toContain('waiting for memory');
  expect(await page(`/-/logs/${log}`)).toContain('<dt>Peak memory</dt><dd>3 GiB</dd>');
});
