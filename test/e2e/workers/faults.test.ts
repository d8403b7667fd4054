import { afterAll, beforeAll, expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { startMachine } from '../../support/machine.js';
import { until } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';

let machines = [];
beforeAll(async () => {
  machines = await Promise.all([startMachine(), startMachine()]);
});
afterAll(() => Promise.all(machines.map((machine) => machine.remove())));

/** A farm whose daemon has no engine, with a build of `a` stopped at a gate on the worker `first`. */
async function buildUnderWay(settings = {}) {
  const farm = await startFarm(settings, { host: '0.0.0.0' });
  await farm.useRedis();
  farm.env = { DOCKER_HOST: 'unix:///no/engine/here' };
  const address = `http://${process.env.RIG_GATEWAY}:${farm.server.port}`;
  const worker = (name, machine, extra = {}) => farm.worker(name, { address, ...extra }, machine);
  const gate = farm.gate();
  // Each build has other bytes, so a second file would show.
  const id = await farm.add(
    'a',
    recipe('a', `${gate.build}\npackage() { head -c 16 /dev/urandom >"$pkgdir/noise"; }`),
  );
  const first = await worker('first', machines[0]);
  const daemon = farm.cron();
  await farm.queue(id);
  await gate.reached();
  await daemon.waitFor(/Building on first/);
  return { farm, gate, id, first, daemon, worker };
}

test('a killed worker loses its job to another, with the default lock', async () => {
  const { farm, gate, first, daemon, worker } = await buildUnderWay();
  await worker('second', machines[1]);
  const killedAt = Date.now();
  await first.stop('SIGKILL');
  await daemon.waitFor(/Building on second/);
  console.log(`The job moved after ${Math.round((Date.now() - killedAt) / 1000)} s`);
  gate.open();
  await daemon.waitFor(/published 1\.0-1/);

  await worker('first', machines[0], { data_dir: first.dataDir });
  expect(await machines[0].docker('ps', '--all', '--quiet')).toEqual([]);
  expect(await farm.listing()).toEqual(['a-1.0-1']);
});

test('a worker that was cut off returns, and publishes no second file', async () => {
  const { farm, gate, id, first, daemon, worker } = await buildUnderWay({ queue_lock_duration: 10 });
  await worker('second', machines[1]);
  // Its build can finish, since the gate stays in reach.
  const ports = `{ ${farm.server.port}, ${new URL(farm.redis.url).port} }`;
  await machines[0].inside(
    'nft',
    `add table inet cut; add chain inet cut out { type filter hook output priority 0; }; add rule inet cut out tcp dport ${ports} drop`,
  );
  try {
    gate.open();
    await daemon.waitFor(/Building on second.*published 1\.0-1/s);
  } finally {
    await machines[0].inside('nft', 'delete table inet cut');
  }
  const file = () => farm.server.get('/farm/x86_64/a-1.0-1-x86_64.pkg.tar.zst');
  const { bytes } = await file();

  await first.waitFor(/This worker lost the job/, 240_000);
  expect((await file()).bytes).toEqual(bytes);
  expect(await farm.logs(id)).toMatchObject([{ outcome: 'published' }]);
  expect(gate.arrived).toBe(2);
});

test('restarts of the daemon and of Redis, even emptied, neither lose a build nor double it', async () => {
  const { farm, gate, id, daemon, worker } = await buildUnderWay();
  await worker('second', machines[1]);
  const key = (await farm.redis.cli('--scan', '--pattern', 'bull:vieter-x86_64:*-build-1')).trim();
  const held = () =>
    until(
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
  await daemon.waitFor(/Jobs are waiting\. No worker is connected for x86_64/);
  gate.open();
  await worker('second', machines[1]);
  await daemon.waitFor(/Building on second.*published 1\.0-1/s);
});

test('a job that keeps killing workers is given up, and reported', async () => {
  const { farm, gate, id, first, worker } = await buildUnderWay({ queue_lock_duration: 5 });
  let victim = first;
  for (let lost = 1; lost <= 3; lost++) {
    await gate.reached(lost);
    await victim.stop('SIGKILL');
    victim = await worker('first', machines[0], { data_dir: first.dataDir });
  }
  expect(await farm.untilLogs(id)).toMatchObject([
    { outcome: 'failed', text: expect.stringContaining('Given up: three workers were lost') },
  ]);
  expect(gate.arrived).toBe(3);
});
