import { expect, test } from 'vitest';
import { describeWait } from '../../../shared/api/status-text.js';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { startInProcessFarm } from '../../support/in-process-farm.js';
import { startService } from '../../support/in-process-service.js';
import { latch } from '../../support/redis-queue.js';

/** A farm with one target, whose `start` does not wait for the service to be ready. */
async function farmWithRedis() {
  const farm = await startInProcessFarm();
  await farm.useRedis();
  await farm.add('a', fakeRecipe('a'));
  function start(kind, extra = {}) {
    const service = startService(kind, farm.config(extra), { clock: farm.clock, engine: farm.engine });
    farm.atEnd(() => service.stop('SIGKILL'));
    return service;
  }
  return { farm, start };
}

test('--once waits for a worker that makes its first builder image, and status says so', async () => {
  const { farm, start } = await farmWithRedis();
  const pull = latch();
  const pullImage = farm.engine.pullImage.bind(farm.engine);
  farm.engine.pullImage = (...args) => pull.wait().then(() => pullImage(...args));
  farm.atEnd(pull.open);
  // The worker first finds its engine down, as when both start with the machine.
  farm.engine.goAway();
  const worker = start('worker', { name: 'basement' });
  await worker.waitFor(/Taking no jobs/);
  farm.engine.comeBack();
  await worker.waitFor(/Making the builder image/);

  const once = start('once');
  await farm.clock.pass(3 * 60_000);
  expect(once.hasEnded, once.output).toBe(false);
  const { targets, daemons } = await farm.server.api('GET', '/api/v1/status');
  expect(describeWait(targets[0], daemons)).toBe('waiting for basement, which is making its builder image');

  pull.open();
  expect(await once.ended).toBe(0);
  expect(await farm.listing()).toEqual(['a-1.0-1']);
});

test('--once does not wait for a worker that can make no builder image', async () => {
  const { farm, start } = await farmWithRedis();
  farm.engine.registry.clear();
  await start('worker', { name: 'basement' }).waitFor(/Taking no jobs/);
  expect((await farm.once()).messages.a).toBe('No worker for x86_64 can take jobs. See the log of basement.');
});
