import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { startInProcessFarm } from '../../support/in-process-farm.js';
import { startVieter, until } from '../../support/process.js';
import { signIn } from '../../support/reports.js';

const BUILDER = process.env.TEST_QUEUE === 'redis' ? 'the-worker' : hostname();

test('an operator asks for a build, follows it through a dropped connection, cancels another, and pauses', async () => {
  const farm = await startInProcessFarm();
  const gate = farm.gate();
  const id = await farm.add('slow', fakeRecipe('slow', { build: [gate.action] }), { schedule: '0 0 1 1' });
  const proxy = await farm.proxy();
  const connections = new Set();
  proxy.intercept = ({ socket }) => void connections.add(socket);
  const watch = (...args) => {
    const watcher = startVieter(args, farm.config({ address: proxy.address }));
    farm.atEnd(() => watcher.stop('SIGKILL'));
    return watcher;
  };
  const status = async () => (await farm.server.api('GET', '/api/v1/status')).targets[0];

  // With no daemon up, the request waits on the server.
  const asker = watch('targets', 'build', `${id}`, '--remote', '--follow');
  await asker.waitFor(/waiting for a daemon/);
  farm.cron();
  await asker.waitFor(/^at-the-gate/m);
  expect((await farm.cli('status')).stdout).toMatch(
    new RegExp(`${BUILDER} +\\w+ +up.*Running:\n +1 +slow +x86_64 +on ${BUILDER} `, 's'),
  );
  const page = await farm.server.get('/', { cookie: await signIn(farm.server) });
  expect(`${page.bytes}`).toContain(`on ${BUILDER} for`);

  for (const socket of connections) socket.destroy();
  await asker.waitFor(/Trying again/);
  gate.open();
  expect(await asker.ended).toBe(0);
  const [log] = await farm.logs(id);
  expect([log.outcome, asker.stdout]).toEqual(['published', log.text]);

  // A paused target has no next run, and is still built when asked for.
  await until(async () => (await status()).next_run > 0);
  await farm.cli('targets', 'pause', `${id}`);
  expect((await farm.cli('status')).stdout).toMatch(/Next: none\nPaused:\n +1 +slow/);
  gate.isOpen = false;
  await farm.cli('targets', 'build', `${id}`, '--remote', '--force');
  const follower = watch('logs', 'follow', `${id}`);
  await follower.waitFor(/^at-the-gate/m);
  await farm.cli('targets', 'cancel', `${id}`);
  expect([await follower.ended, follower.stdout]).toEqual([
    1,
    expect.stringMatching(/:: cancelled .*An operator cancelled the build.\n$/),
  ]);
  expect([await farm.listing(), (await status()).failures]).toEqual([['slow-1.0-1'], 0]);

  await farm.cli('targets', 'resume', `${id}`);
  await until(async () => (await status()).next_run > 0);
  const again = await farm.cli('targets', 'build', `${id}`, '--remote', '--follow', '--json');
  expect([again.code, JSON.parse(again.stdout).outcome]).toEqual([0, 'skipped']);

  // The daemon's next poll for targets is minutes away.
  const absent = (await farm.cli('targets', 'add', farm.git.url('absent'), 'farm', '--raw')).stdout.trim();
  const failed = await farm.cli('targets', 'build', absent, '--remote', '--follow');
  expect([failed.code, failed.stdout]).toEqual([1, expect.stringMatching(/^:: failed /m)]);
  expect((await farm.cli('status')).stdout).toMatch(/Failing:\n +2 +absent +x86_64 +failed /);
});
