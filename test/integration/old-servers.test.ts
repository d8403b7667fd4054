import { expect, test } from 'vitest';
import { ApiClient } from '../../shared/api/client.js';
import { requestBuild } from '../../shared/api/requests.js';
import { addTarget } from '../../shared/api/targets.js';
import { FAKE_BASE_IMAGE } from '../support/fake-engine.js';
import { fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';
import { startOldVieter } from '../support/old-vieter.js';

test.each([
  ['0.3', 'Vieter 0.3'],
  ['0.6', 'Vieter 0.4 or later'],
])("the daemon works against Vieter %s's API", async (version, name) => {
  const farm = await startInProcessFarm();
  const front = await startOldVieter(farm.server, version);
  farm.atEnd(front.close);
  for (const other of ['x', 'y', 'z']) await farm.add(other, undefined, { arch: 'aarch64' });
  const id = await farm.add('plus', fakeRecipe('plus+', { epoch: 2 }));

  const { outcomes, output } = await farm.once({ address: `${front.address}/` });
  expect(output).toContain(`is ${name}, and has 4 targets`);
  expect(outcomes).toEqual({ plus: 'published 2:1.0-1' });
  expect(await farm.logs(id)).toMatchObject([{ exit_code: 0, outcome: '' }]);

  if (version === '0.3') {
    const fresh = await farm.once({ address: front.address, data_dir: farm.newFolder('cron') });
    expect(fresh.outcomes).toEqual({ plus: 'skipped 2:1.0-1' });
  } else {
    // That server knows no owners, so the daemon keeps two targets apart by its own records.
    await farm.add('thief', fakeRecipe('plus+', { epoch: 3 }));
    expect((await farm.once({ address: front.address })).messages.thief).toContain(
      'belongs to another target',
    );
  }
});

test("against Vieter's own server, a build makes the checks that need no staging, and that is said once", async () => {
  const { farm, front } = await farmBehind('0.6');
  const once = () => farm.once({ address: front.address });
  const shared = { files: { 'etc/shared': '' } };
  farm.distribution.release('known');
  for (const name of ['needy', 'clashing', 'sound', 'kern']) await farm.add(name, fakeRecipe(name));
  await farm.add('owner', fakeRecipe('owner', { ...shared, makedepends: ['kern'], pins: ['kern'] }));
  await once();
  const updates = {
    needy: { runtime: ['nowhere'] },
    clashing: shared,
    sound: { runtime: ['known'] },
    kern: {},
  };
  for (const [name, more] of Object.entries(updates))
    farm.git.commit(name, fakeRecipe(name, { version: '2', ...more }));
  const { messages, output } = await once();
  expect(messages.needy).toContain('needs nowhere, which no repository has');
  expect(messages.clashing).toContain('both have /etc/shared');
  expect(await farm.listing()).toEqual([
    'clashing-1.0-1',
    'kern-2-1',
    'needy-1.0-1',
    'owner-1.0-1.1',
    'sound-2-1',
  ]);
  expect(output.match(/This server has no staging/g)).toHaveLength(1);
});

async function farmBehind(version, settings = {}) {
  const farm = await startInProcessFarm();
  const front = await startOldVieter(farm.server, version, settings);
  farm.atEnd(front.close);
  const client = new ApiClient({ address: front.address, apiKey: farm.server.apiKey });
  farm.atEnd(() => client.close());
  return { farm, front, client };
}

test('a build that was asked of Vieter 0.6 is built, by a running daemon and by --once', async () => {
  const { farm, front, client } = await farmBehind('0.6');
  const daemon = farm.cron({ address: front.address });
  await daemon.waitFor(/has 0 targets/);
  const id = await farm.add('late', fakeRecipe('late'));
  await requestBuild(client, id, 'x86_64', false);
  await requestBuild(client, 99, 'x86_64', false);
  await daemon.waitFor(/published 1\.0-1/);
  expect(daemon.output).toContain('Dropped a job for target 99');
  await daemon.stop();

  await requestBuild(client, id, 'x86_64', true);
  expect((await farm.once({ address: front.address })).outcomes).toEqual({ late: 'published 1.0-1.1' });
});

test("an agent builds when Vieter's server says so, with its image and time limit", async () => {
  const { farm, front } = await farmBehind('0.6', { base_image: FAKE_BASE_IMAGE, timeout: 77 });
  const id = await farm.add('nightly', fakeRecipe('nightly'), { schedule: '* *' });
  const agent = farm.agent({ address: front.address, base_image: undefined, global_schedule: undefined });
  const start = farm.clock.now();
  await farm.until(() => farm.clock.now() > start + 5 * 60_000);
  expect(farm.engine.events).toEqual([]);

  front.jobs.push({ target_id: id, arch: 'x86_64' });
  await agent.waitFor(/published 1\.0-1/);
  expect(agent.output).toContain('default_build_timeout is 77');
  expect(agent.output).not.toContain('archlinux');
});

test('an agent keeps the schedules itself for Vieter 0.4, which has no queue', async () => {
  const { farm, front } = await farmBehind('0.4');
  await farm.add('nightly', fakeRecipe('nightly'), { schedule: '* *' });
  await farm.agent({ address: front.address, global_schedule: undefined }).waitFor(/published 1\.0-1/);
  expect(await farm.listing()).toEqual(['nightly-1.0-1']);
});

test('a target with no branch can be added to Vieter 0.3', async () => {
  const { farm, client } = await farmBehind('0.3');
  await addTarget(client, { kind: 'git', url: farm.git.url('plain'), repo: 'farm' });
  expect(await farm.server.api('GET', '/api/v1/targets')).toMatchObject([{ branch: '' }]);
});

test.each([0, 20])(
  'a database that Vieter cuts off at byte %i as it rewrites it is read again',
  async (size) => {
    const { farm, front } = await farmBehind('0.6');
    await farm.add('lib', fakeRecipe('lib'));
    await farm.add('app', fakeRecipe('app', { depends: ['lib'] }));
    const { bytes } = await farm.server.get('/farm/x86_64/farm.db');
    const { intercept } = front;
    let [reads, isAlwaysDamaged] = [0, false];
    front.intercept = (request, response) =>
      request.url.endsWith('/farm.db') && (reads++ % 2 === 0 || isAlwaysDamaged)
        ? response.end(bytes.subarray(0, size))
        : intercept(request, response);
    const once = () => farm.once({ address: front.address });
    expect((await once()).outcomes).toEqual({ lib: 'published 1.0-1', app: 'published 1.0-1' });
    expect((await once()).outcomes).toEqual({ lib: 'unchanged 1.0-1', app: 'unchanged 1.0-1' });

    // One that stays damaged fails the run with an error that is retried, and does not hang it.
    isAlwaysDamaged = true;
    const daemon = farm.cron({ address: front.address });
    front.jobs.push({ target_id: 1, arch: 'x86_64' });
    await daemon.waitFor(/damaged database.*Next try at/);
  },
);
