import { expect, test } from 'vitest';
import { describeCapacity } from '../../shared/api/status-text.js';
import { FAKE_BASE_IMAGE } from '../support/fake-engine.js';
import { fakeRecipe } from '../support/fake-recipe.js';
import { NEVER } from '../support/farm-api.js';
import { startInProcessFarm } from '../support/in-process-farm.js';
import { localServer } from '../support/local-server.js';
import { beat } from '../support/reports.js';

const ON_SERVER = { global_schedule: '*/5 *', base_image: FAKE_BASE_IMAGE, default_build_timeout: 20 };
const NONE = { global_schedule: undefined, base_image: undefined };

test("an agent with no settings of its own follows the server's, also when they change", async () => {
  const farm = await startInProcessFarm(NONE, ON_SERVER);
  await farm.add('slow', fakeRecipe('slow', { build: [{ hang: true }] }));
  const agent = farm.agent();
  await agent.waitFor(/stopped after 20\.0s/);
  expect(agent.output).not.toContain('archlinux');

  farm.engine.registry.set('other', 'sha256:other');
  await farm.restartServer({ base_image: 'other', default_build_timeout: 30, global_schedule: '*/7 *' });
  await agent.waitFor(/stopped after 30\.0s/);
  expect(agent.output).toContain('Making the builder image from other');
  expect(agent.output).toContain('Edited: "*/7 *"');
});

test("an agent's own settings win", async () => {
  const farm = await startInProcessFarm({}, { ...ON_SERVER, base_image: 'absent', global_schedule: NEVER });
  await farm.add('slow', fakeRecipe('slow', { build: [{ hang: true }] }));
  const agent = farm.agent({ default_build_timeout: 40, global_schedule: '* *' });
  await agent.waitFor(/stopped after 40\.0s/);
  expect(agent.output).not.toContain('Following the server');
});

test.each(['SIGTERM', 'SIGKILL'])('a second agent stands by, and takes over after a %s', async (signal) => {
  const farm = await startInProcessFarm({ global_schedule: '* *' });
  await farm.add('hello', fakeRecipe('hello'));
  const first = farm.agent({ name: 'first' });
  await first.waitFor(/published 1\.0-1/);

  const engine = farm.newEngine();
  const second = farm.agent({ name: 'second', data_dir: farm.newFolder('agent') }, engine);
  await second.waitFor(/Standing by for x86_64, which first builds.*`vieter worker`/);
  await farm.queue(1, true);
  await first.waitFor(/published 1\.0-1\.1[\s\S]*unchanged[\s\S]*unchanged/i);
  expect(engine.events).toEqual([]);
  const { daemons } = await farm.server.api('GET', '/api/v1/status');
  expect(daemons.map(describeCapacity)).toEqual([
    'x86_64, 1 slot',
    'x86_64, 1 slot, stands by while first builds x86_64',
  ]);

  await first.stop(signal);
  await farm.queue(1, true);
  await second.waitFor(/Taking over x86_64 from first[\s\S]*published 1\.0-1\.2/);
  await farm.agent({ name: 'first' }).waitFor(/Standing by for x86_64, which second builds/);
});

test('an agent waits for a data_dir that another one has', async () => {
  const farm = await startInProcessFarm();
  const first = farm.agent();
  await first.waitFor(/has 0 targets/);
  const second = farm.agent();
  await second.waitFor(/Standing by, since another daemon has the data_dir/);
  await first.stop();
  await second.waitFor(/has 0 targets/);
  expect(await farm.agent({ queue_url: 'redis://127.0.0.1:1' }).ended).toBe(2);
});

test('the server tells only agents to stand by, and only for a daemon that builds their architecture', async () => {
  const server = await localServer();
  const standbyOf = async (id, fields) => (await beat(server, [], { id, name: id, ...fields })).standby;
  expect(await standbyOf('worker', { role: 'worker' })).toEqual([]);
  expect(await standbyOf('pi', { agent: true, archs: ['aarch64'] })).toEqual([]);
  expect(await standbyOf('agent', { agent: true })).toEqual([]);
  expect(await standbyOf('cron', {})).toEqual([]);
  expect(await standbyOf('agent', { agent: true })).toEqual([{ arch: 'x86_64', builder: 'cron' }]);
  expect(await standbyOf('with-workers', { archs: [] })).toEqual([]);
  expect(await standbyOf('pi', { agent: true, archs: ['aarch64'] })).toMatchObject([{ arch: 'aarch64' }]);
});
