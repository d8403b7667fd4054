import { strict as assert } from 'node:assert';
import { join } from 'node:path';
import { systemClock } from '../../../shared/util/clock.js';
import { favourSmallHeap } from '../../../shared/util/heap.js';
import { fakeFarm, targetOf } from '../../support/fake-farm.js';
import { memoryOf } from '../../support/machine.js';
import { must, scratchFolder } from '../../support/process.js';
import { figure, interleaved, report, timed } from '../report.js';

/** A first pass, from the list of targets to the last result. Each depends on up to three others. */
async function plan(count) {
  const farm = fakeFarm(
    { ...systemClock, activity: 0 },
    { max_concurrent_builds: 8 },
    join(scratchFolder('plan'), 'state.sqlite'),
  );
  Object.assign(farm, { lines: undefined, builds: undefined });
  const targets = Array.from({ length: count }, (_, index) => {
    const depends = [1, 7, 101]
      .map((step) => index + step)
      .filter((other) => other < count)
      .map((other) => `p${other}>=1`);
    farm.recipes[`p${index}`] = { declares: { depends: ['glibc', ...depends] } };
    return targetOf(index + 1, `p${index}`);
  });
  const scheduler = farm.newScheduler();
  const time = await timed(() => {
    scheduler.setTargets(targets);
    scheduler.runAll();
    return scheduler.idle();
  });
  assert.deepEqual([...farm.published.keys()], Object.keys(farm.recipes).reverse());
  return { time, memory: memoryOf(process.pid) };
}

if (process.argv[2]) {
  favourSmallHeap();
  console.log(JSON.stringify(await plan(Number(process.argv[2]))));
} else {
  let memory = 0;
  const inNewProcess = (count) => async () => {
    const result = JSON.parse(
      await must(process.execPath, [...process.execArgv, process.argv[1], String(count)]),
    );
    memory = Math.max(memory, result.memory);
    return result.time;
  };
  const { ours, peer } = await interleaved(3, inNewProcess(10_000), inNewProcess(1000));
  report('Planning 10,000 targets, against 1,000', {
    value: ours / peer,
    unit: '×',
    atMost: 12,
    detail: `${figure(ours)} ms and ${figure(peer)} ms`,
  });
  report('Peak memory while planning 10,000', { value: memory, unit: ' MB', atMost: 250 });
}
