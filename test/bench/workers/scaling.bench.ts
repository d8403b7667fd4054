import { strict as assert } from 'node:assert';
import { startMachine } from '../../support/machine.js';
import { openFarm } from '../../support/open-farm.js';
import { recipe } from '../../support/recipes.js';
import { figure, report, timed } from '../report.js';

const NAMES = ['a', 'b', 'c', 'd'];
/** All the workers share this machine's cores, so a build must be mostly sleep. */
const SLEEP_SECONDS = 60;

const farm = await openFarm({}, { host: '0.0.0.0' });
try {
  await farm.useRedis();
  for (const name of NAMES) await farm.add(name);
  const address = `http://${process.env.RIG_GATEWAY}:${farm.server.port}`;
  const perHour = {};
  let started = 0;
  for (const workers of [1, 2, 4]) {
    for (; started < workers; started++) {
      const machine = await startMachine();
      farm.atEnd(machine.remove);
      await farm.worker(`worker-${started}`, { address }, machine);
    }
    for (const name of NAMES)
      farm.git.commit(name, recipe(name, `build() { sleep ${SLEEP_SECONDS}; }`, String(workers)));
    const time = await timed(async () => {
      assert.deepEqual(
        Object.values((await farm.once()).outcomes),
        NAMES.map(() => `published ${workers}-1`),
      );
    });
    perHour[workers] = (NAMES.length * 3_600_000) / time;
  }
  const detail = `builds an hour: ${Object.entries(perHour)
    .map(([workers, rate]) => `${figure(rate)} with ${workers}`)
    .join(', ')}`;
  report('The throughput of 4 workers, against 1', {
    value: perHour[4] / perHour[1],
    unit: '×',
    atLeast: 3.5,
    detail,
  });
} finally {
  await farm.close();
}
