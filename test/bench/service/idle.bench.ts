import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { generateSigningKey } from '../../../daemon/server/repository/signing-key.js';
import { memoryOf } from '../../support/machine.js';
import { openFarm } from '../../support/open-farm.js';
import { recipe } from '../../support/recipes.js';
import { startTestServer } from '../../support/server.js';
import { report } from '../report.js';
import { mustPublish, samplePackage } from '../server/sample-packages.js';

const SETTLE_MS = 60_000;
const WINDOW_MS = 120_000;

/** Milliseconds of CPU that all of a process's threads have had. */
function cpuTimeOf(pid) {
  const threads = readdirSync(`/proc/${pid}/task`);
  return threads.reduce(
    (sum, thread) =>
      sum + Number(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8').split(' ')[0]) / 1e6,
    0,
  );
}

const farm = await openFarm();
try {
  // Idle after work, which is how they spend their months.
  await farm.queue(await farm.add('a', recipe('a')));
  for (let index = 1; index < 50; index++) await farm.add(`p${index}`);
  const { privateKey } = await generateSigningKey({ name: 'Benchmark' }, undefined);
  const signer = await startTestServer({ signing_key: privateKey });
  farm.atEnd(signer.stop);
  await mustPublish(signer, await samplePackage('signed'));
  const daemon = farm.cron({ api_update_frequency: 15 });
  await daemon.waitFor(/published/);
  await sleep(SETTLE_MS);

  const pids = {
    daemon: daemon.child.pid,
    server: farm.server.process.child.pid,
    'signing server': signer.process.child.pid,
  };
  const before = Object.values(pids).map(cpuTimeOf);
  await sleep(WINDOW_MS);
  for (const [index, [name, pid]] of Object.entries(pids).entries()) {
    report(`An idle ${name}'s share of a core`, {
      value: ((cpuTimeOf(pid) - before[index]) * 100) / WINDOW_MS,
      unit: '%',
      atMost: 0.1,
    });
    report(`An idle ${name}'s resident memory`, { value: memoryOf(pid, 'VmRSS'), unit: ' MB', atMost: 100 });
  }
} finally {
  await farm.close();
}
