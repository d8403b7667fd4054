import { Queue } from 'bullmq';
import { describe, test, vi } from 'vitest';
import { describeRedis } from '../../../daemon/queue/describe-redis.js';
import { runVieter, scratchFolder, startVieter, until } from '../../support/process.js';
import { latch, queueFixture } from '../../support/redis-queue.js';
import { startTestServer } from '../../support/server.js';

// These tests mostly wait.
vi.setConfig({ maxConcurrency: 20 });

const doctor = (url) => describeRedis(url, ['x86_64'], 10_000).catch(({ message }) => `fault: ${message}`);
const FOREVER = Number.POSITIVE_INFINITY;

/** Redis's count of the scripts that it was asked to run. */
async function scriptCalls(redis) {
  const lines = (await redis.cli('info', 'commandstats')).match(/^cmdstat_eval.*/gm) ?? [];
  const counts = lines.flatMap((line) => [...line.matchAll(/[:,](?:rejected_)?calls=(\d+)/g)]);
  return counts.reduce((sum, [, count]) => sum + Number(count), 0);
}

describe.concurrent('logins and ACLs', () => {
  test('a pasted password may hold any character that a URL gives a meaning', async (context) => {
    const { expect } = context;
    const rig = queueFixture(context);
    const redis = await rig.redis({ password: '12/Zq+x?#@:100%Zq=' });
    const url = `${redis.url}/3`;
    rig.worker(url);
    expect(await rig.daemon(url, FOREVER).run()).toBe('built 1');
    expect(await doctor(url)).toMatch(/^Redis \d\S+ at redis:\/\/\*\*\*@[\d.:]+\/3, with 1 worker/);
    expect(await redis.cli('info', 'keyspace')).toMatch(/^# Keyspace\s+db3:\S+\s*$/);

    const wrong = url.replace('12/', '13/');
    const messages = [await doctor(wrong), await rig.daemon(wrong).run()];
    expect(messages).toEqual([expect.stringContaining('WRONGPASS'), expect.stringContaining('WRONGPASS')]);
    expect(messages + rig.output()).not.toContain('Zq');
  });

  test.for([
    ['an ACL denies INFO', ['-info']],
    ['an ACL denies the dangerous commands', ['-@dangerous', '-@admin']],
    ['an ACL denies all of CLIENT', ['-client']],
    [
      'INFO and CLIENT are renamed away',
      [],
      ['--rename-command', 'INFO', '', '--rename-command', 'CLIENT', ''],
    ],
  ])('jobs run, and outlast the wait for a worker, where %s', async ([, rules, extraArgs], context) => {
    const { expect } = context;
    const rig = queueFixture(context);
    const url = await (await rig.redis({ extraArgs })).urlWithAcl(...rules);
    const build = latch();
    rig.worker(url, { work: build.wait });
    const daemon = rig.daemon(url);
    const results = Promise.all([daemon.run(1), daemon.run(2)]);
    await daemon.outwait();
    build.open();
    expect(await results).toEqual(['built 1', 'built 2']);
    expect(await doctor(url)).toMatch(/^Redis \d\S+ at .* with 1 worker/);
    expect(rig.output()).not.toContain('Cannot use Redis');
  });

  test('a database that does not exist is an error, and database 0 is left alone', async (context) => {
    const { expect } = context;
    const rig = queueFixture(context);
    const redis = await rig.redis();
    const url = `${redis.url}/99`;
    rig.worker(url);
    expect(await rig.daemon(url).run()).toContain('DB index is out of range');
    expect(await doctor(url)).toMatch(/^fault: .*DB index is out of range/);
    expect((await redis.cli('dbsize')).trim()).toBe('0');
  });

  test('a worker that Redis rejects says why, keeps the password, and obeys SIGTERM', async (context) => {
    const { expect, onTestFinished } = context;
    const redis = await queueFixture(context).redis({ password: 'first/second' });
    await redis.cli('acl', 'setuser', 'default', '-@scripting');
    const server = await startTestServer();
    onTestFinished(() => server.stop());
    const settings = { address: server.address, api_key: server.apiKey, data_dir: scratchFolder('worker') };
    const env = { DOCKER_HOST: 'unix:///no/engine/here' };

    const worker = startVieter(['worker'], { ...settings, queue_url: redis.url }, env);
    onTestFinished(() => worker.stop('SIGKILL'));
    await worker.waitFor(/Cannot use Redis at redis:\/\/\*\*\*@\S+ \(NOPERM/);
    expect(await worker.stop()).toBe(0);
    expect(worker.output).not.toMatch(/first|second/);

    for (const [command, queue_url] of [
      ['worker', 'redis://:first/second@host:port'],
      ['cron', 'redis://:first/second'],
      ['worker', 'valkey://:first/second@host'],
    ]) {
      const { code, output } = await runVieter([command], { ...settings, queue_url }, env);
      expect([code, output]).toEqual([2, expect.stringContaining('queue_url')]);
      expect(output).not.toMatch(/first|second|^\s+at /m);
    }
  });
});

describe.concurrent('a Redis that takes no writes', () => {
  test.for([
    // Redis takes its own address, and so stays a replica that never syncs.
    ['READONLY', ({ host, port }) => ['replicaof', host, port], ['replicaof', 'no', 'one']],
    ['OOM', () => ['config', 'set', 'maxmemory', '1'], ['config', 'set', 'maxmemory', '0']],
    [
      'NOREPLICAS',
      () => ['config', 'set', 'min-replicas-to-write', '1'],
      ['config', 'set', 'min-replicas-to-write', '0'],
    ],
    ['NOPERM', () => ['acl', 'setuser', 'farm', '-@scripting'], ['acl', 'setuser', 'farm', '+@all']],
  ])('%s is named, retried slowly, and recovered from', async ([reply, spoil, repair], context) => {
    const { expect } = context;
    const rig = queueFixture(context);
    const redis = await rig.redis();
    const url = await redis.urlWithAcl();
    await redis.cli(...spoil(redis));
    const start = performance.now();
    rig.worker(url);
    expect(await rig.daemon(url).run()).toMatch(new RegExp(`^Cannot use Redis .*${reply}`));
    expect(await doctor(url)).toMatch(new RegExp(`^fault: .*${reply}`));
    const calls = await scriptCalls(redis);
    expect(calls).toBeGreaterThan(0);
    expect(calls / ((performance.now() - start) / 1000)).toBeLessThan(20);

    await redis.cli(...repair);
    expect(await rig.daemon(url, FOREVER).run(2)).toBe('built 2');
  });

  test('after a failover both ends find the new primary, and a running build is not repeated', async (context) => {
    const { expect } = context;
    const rig = queueFixture(context);
    const extraArgs = ['--masterauth', 'shared', '--repl-diskless-sync-delay', '0'];
    const [first, second] = [
      await rig.redis({ password: 'shared', extraArgs }),
      await rig.redis({ password: 'shared', extraArgs }),
    ];
    await second.cli('replicaof', first.host, first.port);
    let primary = first;
    const url = `redis://:shared@127.0.0.1:${await rig.proxy(() => primary)}`;
    const build = latch();
    const worker = rig.worker(url, { work: build.wait });
    const daemon = rig.daemon(url, FOREVER);
    const result = daemon.run();
    await until(async () => (await second.cli('keys', '*:lock')).trim());

    // Open connections stay with the old primary, as they do when a DNS name moves.
    await second.cli('replicaof', 'no', 'one');
    await first.cli('replicaof', second.host, second.port);
    build.open();
    await until(() => rig.output().includes('READONLY'));
    primary = second;
    expect([await result, await daemon.run(2), worker.runs]).toEqual(['built 1', 'built 2', 2]);
  });
});

describe.concurrent('live workers', () => {
  test('workers on another database number do not count, of either version', async (context) => {
    const { expect } = context;
    const rig = queueFixture(context);
    const { url } = await rig.redis();
    rig.worker(`${url}/1`);
    await rig.oldWorker(`${url}/2`);
    await until(() => rig.daemon(`${url}/1`).serves());
    expect(await rig.daemon(`${url}/2`).serves()).toBe(true);
    expect(await rig.daemon(url).run()).toMatch(
      /^No worker is connected for x86_64\..*database number \(0\)/,
    );
    expect(await doctor(url)).toContain('with 0 workers');
  });

  test('a busy older worker counts, also where CLIENT LIST is denied', async (context) => {
    const rig = queueFixture(context);
    const url = await (await rig.redis()).urlWithAcl('-client|list');
    const build = latch();
    await rig.oldWorker(url, build.wait);
    const daemon = rig.daemon(url);
    const results = Promise.all([daemon.run(1), daemon.run(2)]);
    await daemon.outwait();
    build.open();
    context.expect(await results).toEqual(['built 1', 'built 2']);
  });

  test('jobs wait for a worker that is starting, and not for one that fails or has stopped', async (context) => {
    const { expect, onTestFinished } = context;
    const rig = queueFixture(context);
    const { url } = await rig.redis();
    const worker = rig.worker(url, { readiness: 'starting' });
    const daemon = rig.daemon(url);
    const result = daemon.run();
    await daemon.outwait();
    expect(worker.runs).toBe(0);
    worker.become('ready');
    expect(await result).toBe('built 1');

    // This is how an older daemon counts workers.
    const oldDaemon = new Queue('vieter-x86_64', { connection: { url } });
    onTestFinished(() => oldDaemon.close());
    expect(await oldDaemon.getWorkersCount()).toBe(1);

    worker.become('failing');
    await until(async () => !(await daemon.serves()));
    worker.become('ready');
    await until(daemon.serves);
    await worker.close();
    expect(await daemon.serves()).toBe(false);
    rig.worker(url, { name: 'attic', readiness: 'failing' });
    expect(await daemon.run(2)).toBe('No worker for x86_64 can take jobs. See the log of attic.');
  });
});
