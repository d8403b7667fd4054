import { expect, test } from 'vitest';
import { fakeRecipe } from '../support/fake-recipe.js';
import { startInProcessFarm } from '../support/in-process-farm.js';

test('two daemons on one engine leave each other alone', async () => {
  const farm = await startInProcessFarm();
  const gate = farm.gate();
  await farm.add('a', fakeRecipe('a', { build: [gate.action] }));
  await farm.add('b', fakeRecipe('b', { arch: ['any'] }), { arch: 'other', repo: 'second' });
  const pass = farm.once();
  await gate.reached();

  expect((await farm.once({ data_dir: farm.newFolder('cron'), arch: 'other' })).outcomes).toEqual({
    b: 'published 1.0-1',
  });
  gate.open();
  expect((await pass).outcomes).toEqual({ a: 'published 1.0-1' });
  expect(await farm.images()).toHaveLength(1);
});

test('SIGTERM lets a build finish within the grace, cancels it after, and a second signal cancels at once', async () => {
  const farm = await startInProcessFarm({ shutdown_grace: 600 });
  const gate = farm.gate();
  const slow = await farm.add('slow', fakeRecipe('slow', { build: [gate.action] }));
  await farm.queue(slow);

  const impatient = farm.cron();
  await gate.reached(1);
  impatient.signal();
  await farm.clock.pass(500_000);
  expect(impatient.hasEnded).toBe(false);
  await farm.clock.pass(100_000);
  expect(await impatient.ended).toBe(0);

  const hurried = farm.cron();
  await gate.reached(2);
  hurried.signal();
  await hurried.waitFor(/Stopping/);
  expect(await hurried.stop()).toBe(0);
  const cancelled = { outcome: 'cancelled', exit_code: 130, text: expect.stringContaining('at-the-gate') };
  expect(await farm.logs(slow)).toMatchObject([cancelled, cancelled]);
  expect(await farm.containers()).toEqual([]);

  const patient = farm.cron();
  await gate.reached(3);
  await farm.queue(await farm.add('next', fakeRecipe('next')));
  await farm.until(
    async () => (await farm.server.api('GET', '/api/v1/jobs/queue', { arch: 'x86_64' })).length === 0,
  );
  patient.signal();
  await patient.waitFor(/Stopping/);
  gate.open();
  expect(await patient.ended).toBe(0);
  expect(await farm.listing()).toEqual(['slow-1.0-1']);
  await farm.cron().waitFor(/\[next #2\] published/);
});
