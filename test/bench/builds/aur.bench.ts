import { strict as assert } from 'node:assert';
import { join } from 'node:path';
import { originOf } from '../../../daemon/builder/inputs.js';
import { jobTargetOf } from '../../../daemon/builder/job.js';
import { StateStore } from '../../../daemon/scheduler/state/state-store.js';
import { AUR_REVIEW } from '../../../shared/aur/review.js';
import { runEndSteps } from '../../support/at-end.js';
import { startAurFarm } from '../../support/aur-farm.js';
import { DAY, HOUR, MINUTE } from '../../support/fake-clock.js';
import { fakeRecipe } from '../../support/fake-recipe.js';
import { publishNew } from '../../support/packages.js';
import { propose } from '../../support/reviews.js';
import { figure, report, timed } from '../report.js';

const ADDED = 1000;
const TARGETS = 2500;
/** Longer than most of the AUR's names, which makes the batches smaller. */
const names = Array.from({ length: TARGETS }, (_, index) => `python-package-${1000 + index}`);

const farm = await startAurFarm({ max_concurrent_builds: 4 });
const { aur, clock } = farm;
const add = (name) => farm.add(name, undefined, { url: aur.cloneUrl(name), review: AUR_REVIEW });
try {
  for (const name of names.slice(0, ADDED)) {
    aur.push(name, fakeRecipe(name));
    await farm.queue(await add(name));
  }
  const start = clock.elapsed();
  const daemon = farm.cron();
  const results = () => daemon.lines.flatMap(({ outcome }) => outcome ?? []);
  while (results().length < ADDED) await clock.pass(MINUTE / 4);
  await daemon.stop();
  assert.deepEqual(results(), Array(ADDED).fill('published'));
  report('Answers of 429 while 1,000 new AUR targets are built', {
    value: aur.refused,
    unit: '',
    atMost: 0,
    detail: `${figure(aur.requests.length)} requests in ${figure((clock.elapsed() - start) / HOUR)} h of the injected clock`,
  });

  // The other targets get a generated package, an approval, and a record shaped like that of the first.
  const store = new StateStore(join(farm.dataDir, 'cron/state.sqlite'), console);
  const model = store.get('target/x86_64/1');
  for (const name of names.slice(ADDED)) {
    const commit = aur.push(name, fakeRecipe(name), { LastModified: model.aur.listing.modified });
    const id = await add(name);
    await propose(farm.server, id, name, {
      commit,
      fingerprint: model.record.fingerprint,
      first_rule: 'added',
    });
    await publishNew(farm.server, name, '1.0-1', { repo: 'farm' });
    const origin = originOf(jobTargetOf(await farm.server.api('GET', `/api/v1/targets/${id}`)));
    const state = JSON.stringify(model).replaceAll(names[0], name).replaceAll(model.record.commit, commit);
    store.put(`target/x86_64/${id}`, { ...JSON.parse(state), origin });
  }
  store.close();

  // After a week, the rolling check takes its full share of the pass.
  clock.jump(8 * DAY);
  aur.requests.length = 0;
  const time = await timed(async () => {
    const { outcomes } = await farm.once();
    assert.deepEqual(Object.values(outcomes), Array(TARGETS).fill('unchanged 1.0-1'));
  });
  const rpc = aur.requests.filter((line) => line.includes('/rpc?')).length;
  report('Requests in a pass over 2,500 unchanged AUR targets', {
    value: aur.requests.length,
    unit: '',
    atMost: 49,
    detail: `${rpc} to the RPC, and ${aur.requests.length - rpc} for the rolling check`,
  });
  report('The time of that pass', { value: time / 1000, unit: ' s', atMost: 10 });
} finally {
  await runEndSteps();
}
