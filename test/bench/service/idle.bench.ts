import { strict as assert } from 'node:assert';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { originOf } from '../../../daemon/builder/inputs.js';
import { jobTargetOf } from '../../../daemon/builder/job.js';
import { StateStore } from '../../../daemon/scheduler/state/state-store.js';
import { generateSigningKey } from '../../../daemon/server/repository/signing-key.js';
import { memoryOf } from '../../support/machine.js';
import { openFarm } from '../../support/open-farm.js';
import { publishNew } from '../../support/packages.js';
import { until } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';
import { startTestServer } from '../../support/server.js';
import { serveOverGitProtocol } from '../builds/support.js';
import { figure, report } from '../report.js';
import { mustPublish, samplePackage } from '../server/sample-packages.js';

const TARGETS = 2500;
const SETTLE_MS = 90_000;
const WINDOW_MS = 120_000;
/** The default api_update_frequency. */
const POLL_EVERY_MS = 15 * 60_000;
const POLL_TAKES_MS = 10_000;

/** Milliseconds of CPU that all of a process's threads have had. */
function cpuTimeOf(pid) {
  const threads = readdirSync(`/proc/${pid}/task`);
  return threads.reduce(
    (sum, thread) =>
      sum + Number(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8').split(' ')[0]) / 1e6,
    0,
  );
}

/** One target is really built. The others get a generated package and a record like its own, and are due. */
async function fill(farm) {
  const url = await serveOverGitProtocol(farm);
  await farm.add('p0', recipe('p0'), { url: url('p0') });
  assert.equal((await farm.once()).code, 0);
  const store = new StateStore(join(farm.dataDir, 'cron/state.sqlite'), console);
  const model = JSON.stringify(store.get('target/x86_64/1'));
  store.put('target/x86_64/1', { ...JSON.parse(model), dueAt: 0 });
  for (let index = 1; index < TARGETS; index++) {
    const name = `p${index}`;
    symlinkSync(farm.git.folder('p0'), farm.git.folder(name));
    const id = await farm.add(name, undefined, { url: url(name) });
    await publishNew(farm.server, name, '1.0-1', { repo: 'farm' });
    const origin = originOf(jobTargetOf(await farm.server.api('GET', `/api/v1/targets/${id}`)));
    store.put(`target/x86_64/${id}`, {
      ...JSON.parse(model.replaceAll('"p0"', `"${name}"`)),
      origin,
      dueAt: 0,
    });
  }
  store.close();
}

const farm = await openFarm();
try {
  await fill(farm);
  const { privateKey } = await generateSigningKey({ name: 'Benchmark' }, undefined);
  const signer = await startTestServer({ signing_key: privateKey });
  farm.atEnd(signer.stop);
  await mustPublish(signer, await samplePackage('signed'));

  // Idle after a pass over all targets and a build, which is how they spend their months.
  const daemon = farm.cron({ api_update_frequency: POLL_EVERY_MS / 60_000 });
  await until(
    () => daemon.output.match(/(unchanged|failed) .*after/g)?.length >= TARGETS,
    undefined,
    900_000,
  );
  assert.doesNotMatch(daemon.output, /failed .*after/);
  await farm.queue(1, true);
  await daemon.waitFor(/published/);
  await sleep(SETTLE_MS);

  const pids = {
    daemon: daemon.child.pid,
    server: farm.server.process.child.pid,
    'signing server': signer.process.child.pid,
  };
  const cpuTimes = () => Object.values(pids).map(cpuTimeOf);
  const atStart = cpuTimes();
  await sleep(WINDOW_MS);
  const atEnd = cpuTimes();
  const memory = Object.values(pids).map((pid) => memoryOf(pid, 'VmRSS'));
  // The window is too short to hold a poll of the targets. An edit sets one off, and its cost is spread out.
  await farm.server.api('PATCH', '/api/v1/targets/1', { paused: true });
  await sleep(POLL_TAKES_MS);
  const afterPoll = cpuTimes();

  for (const [index, name] of Object.keys(pids).entries()) {
    const [waiting, poll] = [atEnd[index] - atStart[index], afterPoll[index] - atEnd[index]];
    report(`An idle ${name}'s share of a core`, {
      value: (waiting / WINDOW_MS + poll / POLL_EVERY_MS) * 100,
      unit: '%',
      atMost: 0.1,
      detail: `${figure(waiting)} ms in ${WINDOW_MS / 1000} s, and ${figure(poll)} ms for each poll of the targets`,
    });
    report(`An idle ${name}'s resident memory`, { value: memory[index], unit: ' MB', atMost: 120 });
  }
} finally {
  await farm.close();
}
