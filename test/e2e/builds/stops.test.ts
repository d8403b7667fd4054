import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { startProxy } from '../../support/http.js';
import { until } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';

test('after kill -9 at each stage, leftovers are swept and the build runs again', async () => {
  // The first kill comes while the image is made, so this farm can't share one.
  const farm = await startFarm({ makepkg_conf: '# Its own image' });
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

test('a data_dir takes only one daemon, SIGTERM waits for its build, and a second signal cancels that', async () => {
  const farm = await startFarm({ shutdown_grace: 3600 });
  const gate = farm.gate();
  const id = await farm.add('slow', recipe('slow', gate.build));
  await farm.queue(id);
  const daemon = farm.cron();
  await gate.reached();

  expect(await farm.cli('cron')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`Another vieter cron is using ${farm.dataDir}`),
  });

  daemon.child.kill();
  await daemon.waitFor(/Stopping/);
  expect(await daemon.stop()).toBe(0);
  expect(await farm.logs(id)).toMatchObject([
    { outcome: 'cancelled', exit_code: 130, text: expect.stringContaining('at-the-gate') },
  ]);
  expect(await farm.containers()).toEqual([]);
});
