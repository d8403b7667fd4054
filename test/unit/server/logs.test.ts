import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { localServer } from '../../support/local-server.js';
import { until } from '../../support/process.js';
import { temporaryFolder } from '../../support/temporary.js';

const LOGS = '/api/v1/logs';
const HOUR = 60 * 60 * 1000;
const FIELDS = { target: 1, startTime: 100, endTime: 200, arch: 'x86_64', exitCode: 0 };

const folderOf = (server) => join(server.dataDir, 'server/build-logs');
const addLog = (server, fields, body = 'text') => server.api('POST', LOGS, { ...FIELDS, ...fields }, body);
const ids = async (server, query) => (await server.api('GET', LOGS, query)).map(({ id }) => id);

async function serverWithTarget(settings) {
  const server = await localServer(settings);
  await server.addTarget();
  return server;
}

test('a log comes back byte for byte, as plain text, whatever its Content-Type was', async () => {
  const server = await serverWithTarget();
  const body = Buffer.from('<script>\x1b[31m\xff\0', 'latin1');
  for (const type of [undefined, 'application/json', 'application/x-www-form-urlencoded', 'not a type']) {
    const query = { ...FIELDS, outcome: 'timed-out', version: '1:2+3-4', peakMemory: 2 ** 36 };
    const { data: id } = await server.call('POST', LOGS, { query, body, headers: { 'content-type': type } });
    expect(await server.call('GET', `${LOGS}/${id}/content`)).toMatchObject({
      bytes: body,
      headers: { 'content-type': 'text/plain; charset=utf-8', 'x-content-type-options': 'nosniff' },
    });
    expect(await server.api('GET', `${LOGS}/${id}`)).toEqual({
      id,
      target_id: 1,
      start_time: 100,
      end_time: 200,
      arch: 'x86_64',
      exit_code: 0,
      outcome: 'timed-out',
      version: '1:2+3-4',
      peak_memory: 2 ** 36,
    });
  }
  expect((await server.call('GET', `${LOGS}/${await addLog(server, {}, '')}/content`)).bytes).toHaveLength(0);
});

test('one build has one log, also when its uploads overlap', async () => {
  const server = await serverWithTarget();
  expect(await Promise.all([1, 2, 3].map(() => addLog(server, { build: 'b1' })))).toEqual([1, 1, 1]);
  expect(await addLog(server, { build: 'b1' }, 'other')).toBe(1);
  expect(`${(await server.call('GET', `${LOGS}/1/content`)).bytes}`).toBe('text');
  expect(readdirSync(folderOf(server))).toHaveLength(1);
});

test('the list is filtered as Vieter filters it', async () => {
  const server = await serverWithTarget();
  await server.addTarget();
  await addLog(server, { startTime: 10 });
  await addLog(server, { startTime: 20, exitCode: 1, arch: 'aarch64' });
  await addLog(server, { startTime: 30, exitCode: -1, target: 2 });
  for (const [query, expected] of [
    [{ limit: 0, offset: 0, target: 0, arch: '', before: 0, after: 0, exit_codes: '' }, [1, 2, 3]],
    [{ target: 2 }, [3]],
    [{ arch: 'aarch64' }, [2]],
    [{ after: 10, before: 30 }, [2]],
    [{ exit_codes: '0,1' }, [1, 2]],
    [{ exit_codes: '!0' }, [2, 3]],
    [{ order: 'desc', limit: 2, offset: 1 }, [2, 1]],
  ]) {
    expect(await ids(server, query)).toEqual(expected);
  }
});

test('a bad upload is refused with the reason', async () => {
  const server = await serverWithTarget({ max_upload_size: 10 });
  for (const [fields, why] of [
    [{ target: 9 }, 'no target 9'],
    [{ startTime: 'noon' }, 'startTime'],
    [{ exitCode: '' }, 'exitCode'],
    [{ arch: '../x' }, 'architecture'],
    [{ outcome: 'fine' }, 'outcome'],
    [{ version: '1\n2' }, 'version'],
    [{ build: 'b'.repeat(65) }, 'build'],
  ]) {
    await expect(addLog(server, fields)).rejects.toThrow(new RegExp(`400: .*${why}`));
  }
  await expect(addLog(server, {}, 'eleven bytes')).rejects.toThrow('413');
  expect(readdirSync(folderOf(server))).toEqual([]);
});

test('a file goes with its log, with its target, and when a crash left it', async () => {
  let server = await serverWithTarget();
  await server.addTarget();
  for (const target of [1, 1, 2]) await addLog(server, { target });
  await server.api('DELETE', `${LOGS}/1`);
  expect((await server.call('GET', `${LOGS}/1/content`)).status).toBe(404);
  await server.api('DELETE', '/api/v1/targets/2');
  expect(readdirSync(folderOf(server))).toHaveLength(1);
  writeFileSync(join(folderOf(server), 'half.log.part'), '');
  server = await server.restart();
  expect(readdirSync(folderOf(server))).toHaveLength(1);
  expect(await ids(server)).toEqual([2]);
});

test('a server that has lost its state deletes no log', async () => {
  const server = await serverWithTarget();
  await addLog(server, {});
  await server.restart({ data_dir: temporaryFolder() });
  rmSync(join(server.dataDir, 'server/state.sqlite'));
  const fresh = await localServer({ data_dir: server.dataDir });
  expect([await ids(fresh), readdirSync(folderOf(fresh)).length]).toEqual([[], 1]);
});

test("logs expire by their build's start, on the schedule and at start-up", async () => {
  // The clock starts at noon.
  let server = await serverWithTarget({ max_log_age: 2, log_removal_schedule: '0 18' });
  const now = server.clock.now();
  for (const hours of [100, 43, 41, 0])
    await addLog(server, { startTime: (now - hours * HOUR) / 1000, endTime: now / 1000 });
  await server.clock.advance(5 * HOUR);
  expect(await ids(server)).toEqual([1, 2, 3, 4]);
  await server.clock.advance(HOUR);
  expect(await ids(server)).toEqual([3, 4]);
  await server.clock.advance(24 * HOUR);
  expect(await ids(server)).toEqual([4]);
  await until(() => readdirSync(folderOf(server)).length === 1);

  server = await server.restart({ max_log_age: 0 });
  await server.clock.advance(1000 * HOUR);
  expect(await ids(server)).toEqual([4]);
  expect(await ids(await server.restart({ max_log_age: 2 }))).toEqual([]);
});
