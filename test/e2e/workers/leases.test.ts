import { expect, test } from 'vitest';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { startInProcessFarm } from '../../support/in-process-farm.js';
import { until } from '../../support/process.js';

/** BullMQ looks for stalled jobs three times in a lease, by the real clock. */
const SHORT_LEASE = { queue_lock_duration: 6 };

const keyOfJob = async (farm) =>
  (await farm.redis.cli('--scan', '--pattern', 'bull:vieter-x86_64:*-build-1')).trim();

/** Does at once what Redis would do when the lease of a silent worker runs out. */
const expireLease = async (farm) => farm.redis.cli('del', `${await keyOfJob(farm)}:lock`);

/** A farm with a build of `a` stopped at a gate on the worker `first`. `worker` starts one on another engine. */
async function buildUnderWay(settings = {}) {
  const farm = await startInProcessFarm(settings);
  await farm.useRedis();
  const gate = farm.gate();
  // Each build has other bytes, so a second file would show.
  const id = await farm.add('a', fakeRecipe('a', { build: [gate.action], noise: 16 }));
  const first = await farm.worker('first');
  const daemon = farm.cron();
  await farm.queue(id);
  await gate.reached();
  await daemon.waitFor(/Building on first/);
  return { farm, gate, id, first, daemon, worker: (name) => farm.worker(name, {}, farm.newEngine()) };
}

test('a worker that was cut off returns, and publishes no second file', async () => {
  const { farm, gate, id, first, daemon, worker } = await buildUnderWay(SHORT_LEASE);
  await worker('second');
  const reconnect = first.cutOff();
  gate.open();
  await expireLease(farm);
  await daemon.waitFor(/Building on second.*published 1\.0-1/s);
  reconnect();
  const file = () => farm.server.get('/farm/x86_64/a-1.0-1-x86_64.pkg.tar.zst');
  const { bytes } = await file();

  await first.waitFor(/This worker lost the job/);
  expect((await file()).bytes).toEqual(bytes);
  expect(await farm.untilLogs(id)).toMatchObject([{ outcome: 'published' }]);
  expect(gate.arrived).toBe(2);
});

test('restarts of the daemon and of Redis, even emptied, neither lose a build nor double it', async () => {
  const { farm, gate, id, daemon, worker } = await buildUnderWay();
  await worker('second');
  const key = await keyOfJob(farm);
  const held = () =>
    farm.until(
      async () => (await farm.redis.cli('hget', key, 'progress')).includes('"first"'),
      () => 'the first worker to hold the job',
    );

  await daemon.stop('SIGKILL');
  const second = farm.cron();
  await second.waitFor(/Building on first/);
  await farm.redis.restart({ empty: false });
  await held();
  await farm.redis.restart({ empty: true });
  await held();
  await farm.redis.cli('flushall');
  await held();

  // The build ends while no daemon is up, and the next one takes its result.
  expect(await second.stop()).toBe(0);
  expect(second.output).toContain('The build goes on at first');
  gate.open();
  await farm.untilLogs(id);
  await farm.cron().waitFor(/\[a #1\] published 1\.0-1/);
  expect(gate.arrived).toBe(1);
  expect(await farm.logs(id)).toHaveLength(1);
});

test('a job that waits in an emptied Redis is put back, and a stopping worker hands its job on', async () => {
  const { farm, gate, first, daemon, worker } = await buildUnderWay({ shutdown_grace: 0 });
  expect(await first.stop()).toBe(0);
  await farm.redis.restart({ empty: true });
  // A client reconnects by the real clock, so no time is skipped until the job is back.
  await until(() => keyOfJob(farm));
  await daemon.waitFor(/Jobs are waiting\. No worker is connected for x86_64/);
  gate.open();
  await worker('second');
  await daemon.waitFor(/Building on second.*published 1\.0-1/s);
});

test('a job that keeps killing workers is given up, and reported', async () => {
  const { farm, gate, id, first } = await buildUnderWay(SHORT_LEASE);
  let victim = first;
  for (let lost = 1; lost <= 3; lost++) {
    await gate.reached(lost);
    await victim.stop('SIGKILL');
    await expireLease(farm);
    victim = await farm.worker('first', { data_dir: first.dataDir });
  }
  expect(await farm.untilLogs(id)).toMatchObject([
    { outcome: 'failed', text: expect.stringContaining('Given up: three workers were lost') },
  ]);
  expect(gate.arrived).toBe(3);
});
