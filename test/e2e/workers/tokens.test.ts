import { expect, test } from 'vitest';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { startInProcessFarm } from '../../support/in-process-farm.js';
import { runVieter } from '../../support/process.js';

async function makeToken(farm, scope, ...flags) {
  return (await farm.cli('tokens', 'create', scope, '--scope', scope, '--raw', ...flags)).stdout.trim();
}

test.each(['itself', 'a worker'])("a daemon with its repo's token builds through %s", async (builder) => {
  const farm = await startInProcessFarm();
  if (builder === 'a worker') {
    await farm.useRedis();
    await farm.worker('forge', { api_key: await makeToken(farm, 'worker', '--repo', 'farm') });
  }
  const gate = farm.gate();
  await farm.add('foreign', fakeRecipe('foreign'), { repo: 'other' });
  // A job carries no login, so the builder has to ask the server for this URL.
  const url = farm.git.url('app').replace('//', '//me:secret@');
  const id = await farm.add('app', fakeRecipe('app', { build: [gate.action] }), { url });
  farm.cron({ api_key: await makeToken(farm, 'daemon', '--repo', 'farm') });
  for (const target of [1, id]) await farm.queue(target);

  const { api } = farm.server;
  await farm.until(async () => (await api('GET', `/api/v1/targets/${id}/output`)).phase === 'running');
  const { cursor } = await api('GET', `/api/v1/targets/${id}/output`);
  await farm.until(async () => (await api('GET', `/api/v1/targets/${id}/output`, { cursor })).output);
  gate.open();
  expect(await farm.untilLogs(id)).toMatchObject([{ outcome: 'published' }]);
  expect([await farm.listing(), await farm.listing('other')]).toEqual([['app-1.0-1'], []]);
  expect(await api('GET', '/api/v1/jobs/queue')).toMatchObject([{ target_id: 1 }]);
  expect((await api('GET', '/api/v1/status')).daemons).toHaveLength(builder === 'itself' ? 1 : 2);
  expect(farm.server.logged.filter((line) => /failed \(40[13]\)/.test(line))).toEqual([]);
});

test("a worker's token does not run a daemon, and a revoked one does nothing", async () => {
  const farm = await startInProcessFarm();
  await farm.add('app', fakeRecipe('app'));
  const api_key = await makeToken(farm, 'worker');
  const refused = await farm.once({ api_key });
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining('needs daemon or admin')]);
  expect(await farm.listing()).toEqual([]);
  await farm.cron({ api_key }).waitFor(/Cannot wait for requests: .* needs daemon or admin/);

  expect((await farm.cli('tokens', 'list', '--raw')).stdout).toMatch(/^worker\tworker\t\*\t[\d :-]+\n$/);
  const listTargets = () => runVieter(['targets', 'list'], farm.config({ api_key }));
  expect((await listTargets()).code).toBe(0);
  expect((await farm.cli('tokens', 'revoke', 'worker')).stdout).toBe('Revoked the token worker.\n');
  expect(await listTargets()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('refused the API key'),
  });
});
