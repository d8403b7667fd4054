import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dockerLines } from '../../support/docker.js';
import { startFarm } from '../../support/farm.js';
import { startMachine } from '../../support/machine.js';
import { recipe } from '../../support/recipes.js';

test('a killed worker loses its job to one on another machine, with the default lock', async () => {
  const machine = await startMachine();
  const farm = await startFarm({}, { host: '0.0.0.0' });
  farm.atEnd(machine.remove);
  await farm.useRedis();
  farm.env = { DOCKER_HOST: 'unix:///no/engine/here' };
  const gate = farm.gate();
  const id = await farm.add('a', recipe('a', gate.build));
  const first = await farm.worker('first');
  const daemon = farm.cron();
  await farm.queue(id);
  await gate.reached();
  await daemon.waitFor(/Building on first/);

  // The second worker makes its builder image while the lock runs out.
  await first.stop('SIGKILL');
  await farm.worker('second', { address: `http://${process.env.RIG_GATEWAY}:${farm.server.port}` }, machine);
  await daemon.waitFor(/Building on second/);
  gate.open();
  await daemon.waitFor(/published 1\.0-1/);

  const owner = readFileSync(join(first.dataDir, 'worker/id'), 'utf8').trim();
  const containersOfFirst = () =>
    dockerLines('ps', '--all', '--quiet', '--filter', `label=vieter.owner=${owner}`);
  expect(await containersOfFirst()).toHaveLength(1);
  await farm.worker('first', { data_dir: first.dataDir });
  expect(await containersOfFirst()).toEqual([]);
  expect(await farm.listing()).toEqual(['a-1.0-1']);
});
