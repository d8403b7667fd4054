import { strict as assert } from 'node:assert';
import { join } from 'node:path';
import { originOf } from '../../../daemon/builder/inputs.js';
import { jobTargetOf } from '../../../daemon/builder/job.js';
import { StateStore } from '../../../daemon/scheduler/state/state-store.js';
import { openFarm } from '../../support/open-farm.js';
import { publishNew } from '../../support/packages.js';
import { must } from '../../support/process.js';
import { programRecipe } from '../../support/recipes.js';
import { figure, interleaved, median, report, reportSpeed, timed } from '../report.js';
import { inBuilder, serveOverGitProtocol } from './support.js';

const TARGETS = 200;
const SAMPLE = 5;

const farm = await openFarm();
try {
  const url = await serveOverGitProtocol(farm);
  const names = Array.from({ length: TARGETS }, (_, index) => `p${index}`);
  await farm.add(names[0], programRecipe(names[0], 'hello'), { url: url(names[0]) });
  assert.equal((await farm.once()).code, 0);

  // One target was really built. The others get a generated package, and a record shaped like its own.
  const store = new StateStore(join(farm.dataDir, 'cron/state.sqlite'), console);
  const model = store.get('target/x86_64/1');
  for (const name of names.slice(1)) {
    const commit = farm.git.commit(name, programRecipe(name, 'hello'));
    const id = await farm.add(name, undefined, { url: url(name) });
    await publishNew(farm.server, name, '1.0-1', { repo: 'farm' });
    const origin = originOf(jobTargetOf(await farm.server.api('GET', `/api/v1/targets/${id}`)));
    const state = JSON.parse(
      JSON.stringify(model).replaceAll(`"${names[0]}"`, `"${name}"`).replaceAll(model.record.commit, commit),
    );
    store.put(`target/x86_64/${id}`, { ...state, origin });
  }
  store.close();
  await farm.newContainers();

  const wholeCommand = [];
  const pass = async () => {
    const start = performance.now();
    const { lines } = await farm.once();
    wholeCommand.push(performance.now() - start);
    const verdicts = lines.filter(({ outcome }) => outcome === 'unchanged');
    assert.equal(verdicts.length, TARGETS);
    return Date.parse(verdicts.at(-1).time) - Date.parse(lines[0].time);
  };
  const bare = () =>
    timed(() =>
      must('xargs', ['-P8', '-I{}', 'git', 'ls-remote', '{}', 'HEAD'], { input: names.map(url).join('\n') }),
    );
  const { ours, peer } = await interleaved(7, pass, bare);
  report('Containers in a pass over 200 unchanged targets', {
    value: (await farm.newContainers()).length,
    unit: '',
    atMost: 0,
  });
  const detail = `ours ${figure(ours)} ms (${figure(median(wholeCommand))} ms with the process's start and end), git ls-remote ${figure(peer)} ms`;
  report('That pass, against bare git ls-remote, 8 at once', {
    value: ours / peer,
    unit: '×',
    atMost: 2,
    detail,
  });

  const each = [];
  for (const name of names.slice(0, SAMPLE)) {
    const script = `pacman -Syu --noconfirm; runuser -u builder -- bash -ec 'cd; git clone --depth 1 ${url(name)} r; cd r; makepkg --nobuild -s'
      curl -sI ${farm.git.url(name)}`;
    each.push(await timed(() => inBuilder(farm, 'root', script)));
  }
  reportSpeed(
    'That pass, against a container for each',
    { ours, peer: median(each) * TARGETS },
    { peerName: `${TARGETS} times the median of ${SAMPLE} containers`, unit: 'ms', atLeast: 50 },
  );
} finally {
  await farm.close();
}
