import { expect, test } from 'vitest';
import { BASE_IMAGE, docker } from '../support/docker.js';
import { startFarm } from '../support/farm.js';
import { until } from '../support/process.js';
import { recipe } from '../support/recipes.js';
import { startPrivateRegistry } from '../support/registry.js';
import { startSshd } from '../support/sshd.js';

test('a daemon builds over ssh from a private image, and shows the login to no log and no container', async () => {
  const sshd = await startSshd();
  const registry = await startPrivateRegistry();
  const base_image = await registry.push(BASE_IMAGE);
  const farm = await startFarm({ base_image, log_level: 'DEBUG' });
  farm.env = { ...sshd.env, ...registry.env };
  const gate = farm.gate();
  const id = await farm.add('a', recipe('a', gate.build));
  await farm.queue(id);

  const daemon = farm.cron();
  await gate.reached();
  const [container] = await farm.containers();
  const files = await docker('exec', container, 'find', '/', '-xdev', '-name', 'config.json');
  expect(files).toBe('');
  expect(await docker('inspect', container, ...(await farm.images()))).not.toMatch(registry.secret);
  gate.open();
  await daemon.waitFor(/published 1\.0-1/);
  const [log] = await farm.untilLogs(id);
  expect(await daemon.stop()).toBe(0);
  expect(daemon.output + log.text).not.toMatch(registry.secret);
  expect(await farm.containers()).toEqual([]);
  await until(() => sshd.running().length === 0);
});
