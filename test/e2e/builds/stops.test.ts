import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { startProxy } from '../../support/http.js';
import { scratchFolder, until } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';

test('after kill -9 at each stage, leftovers are swept and the build runs again', async () => {
  const farm = await startFarm();
  const proxy = await startProxy(farm.server.address);
  farm.atEnd(proxy.close);
  const gate = farm.gate();
  const id = await farm.add('a', recipe('a', gate.build));
  await farm.queue(id);
  const killWhen = async (stage) => {
    const daemon = farm.cron({ address: proxy.address });
    await stage(daemon);
    await daemon.stop('SIGKILL');
  };
  const holding = (pattern) => async () => {
    const held = new Promise((resolve) => {
      proxy.intercept = (request) => pattern.test(`${request.method} ${request.url}`) && (resolve() ?? true);
    });
    await held;
  };

  await killWhen((daemon) =>
    daemon.waitFor(/Making the builder.*Building: |Building: .*Making the builder/s),
  );
  await killWhen(() => gate.reached());
  expect(await farm.containers()).toHaveLength(1);
  expect(farm.leftovers()).not.toEqual([]);
  gate.open();
  await killWhen(holding(/^POST \/farm\/publish/));
  await killWhen(holding(/^POST \/api\/v1\/logs/));

  const daemon = farm.cron();
  await farm.untilLogs(id);
  await daemon.waitFor(/has 1 target/);
  await until(() => farm.leftovers().length === 0);
  await daemon.stop();
  expect(gate.arrived).toBe(2);
  expect(await farm.listing()).toEqual(['a-1.0-1']);
  expect((await farm.logs(id)).filter(({ outcome }) => outcome === 'published')).toMatchObject([
    { text: expect.stringContaining('past-the-gate') },
  ]);
  expect([await farm.containers(), farm.leftovers(), (await farm.images()).length]).toEqual([[], [], 1]);
});

test('two daemons on one engine leave each other alone, and a data_dir takes only one', async () => {
  const farm = await startFarm();
  const gate = farm.gate();
  await farm.add('a', recipe('a', gate.build));
  await farm.add('b', recipe('b', 'arch=(any)'), { arch: 'other', repo: 'second' });
  const pass = farm.once();
  await gate.reached();

  const twin = await farm.cli('cron');
  expect(twin).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`Another vieter cron is using ${farm.dataDir}`),
  });
  expect((await farm.once({ data_dir: scratchFolder('cron'), arch: 'other' })).outcomes).toEqual({
    b: 'published 1.0-1',
  });
  gate.open();
  expect((await pass).outcomes).toEqual({ a: 'published 1.0-1' });
  expect(await farm.images()).toHaveLength(1);
});

test('SIGTERM lets a build finish within the grace, cancels it after, and a second signal cancels at once', async () => {
  const farm = await startFarm();
  const gate = farm.gate();
  const slow = await farm.add('slow', recipe('slow', gate.build));
  await farm.queue(slow);

  const impatient = farm.cron({ shutdown_grace: 1 });
  await gate.reached(1);
  expect(await impatient.stop()).toBe(0);

  const hurried = farm.cron({ shutdown_grace: 3600 });
  await gate.reached(2);
  hurried.child.kill();
  await hurried.waitFor(/Stopping/);
  expect(await hurried.stop()).toBe(0);
  const cancelled = { outcome: 'cancelled', exit_code: 130, text: expect.stringContaining('at-the-gate') };
  expect(await farm.logs(slow)).toMatchObject([cancelled, cancelled]);
  expect(await farm.containers()).toEqual([]);

  const patient = farm.cron({ shutdown_grace: 3600 });
  await gate.reached(3);
  await farm.queue(await farm.add('next', recipe('next')));
  await until(
    async () => (await farm.server.api('GET', '/api/v1/jobs/queue', { arch: 'x86_64' })).length === 0,
  );
  patient.child.kill();
  await patient.waitFor(/Stopping/);
  gate.open();
  expect(await patient.ended).toBe(0);
  expect(await farm.listing()).toEqual(['slow-1.0-1']);
  await farm.cron().waitFor(/\[next #2\] published/);
});
