// Writes a sample data folder with the present version, for data-folder.test.ts. Run it when a stored
// format gets a new number, and keep the earlier samples:
//   npm run build && bash test/rig/with-rig.sh npx tsx test/e2e/formats/write-sample.ts format-2
import { strict as assert } from 'node:assert';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startGitHost } from '../../support/git-host.js';
import { errorPage, startProxy } from '../../support/http.js';
import { openFarm } from '../../support/open-farm.js';
import { publishNew } from '../../support/packages.js';
import { must, scratchFolder } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';
import { decide, propose, waiting } from '../../support/reviews.js';
import { withSets } from '../../support/sets.js';
import { storeFiles } from '../../support/target-files.js';

const folder = scratchFolder('sample');
const data_dir = join(folder, 'data');
const git = await startGitHost('127.0.0.1', 18_080, join(folder, 'git'));
const farm = await openFarm({ data_dir }, { data_dir });
const proxy = await startProxy(farm.server.address);
const add = (name, fields = {}) => {
  git.commit(name, recipe(name));
  return farm.add(name, undefined, { url: git.url(name), ...fields });
};
try {
  await add('built', { schedule: '5 4 29 2' });
  assert.equal((await farm.once()).code, 0);
  for (const version of ['1-1', '2-1', '3-1'])
    await publishNew(farm.server, 'uploaded', version, { repo: 'farm' });
  await farm.server.api('POST', '/api/v1/repos/farm/x86_64/packages/uploaded/rollback');

  // This one's packages and log stay in the daemon's outbox.
  await add('waiting');
  proxy.intercept = (request, response) =>
    request.method === 'POST' &&
    errorPage(request, response, request.url.includes('/publish') ? 413 : 502, 'Not now');
  assert.equal((await farm.once({ address: proxy.address })).code, 1);

  const paused = await add('paused');
  await farm.server.api('POST', `/api/v1/targets/${paused}/pause`);
  await farm.queue(paused, true);

  // A target under review, with settings, an approved recipe and a change that waits.
  const file = await storeFiles(farm.server, { 'notes.txt': 'kept' });
  const reviewed = await add('reviewed', { review: 'risky', file, env: 'A=1' });
  await farm.server.api('POST', `/api/v1/targets/${reviewed}/pause`);
  await propose(farm.server, reviewed, 'pkgver=1');
  await decide(farm, (await waiting(farm))[0].id, 'approve');
  await propose(farm.server, reviewed, 'pkgver=1; true', { reasons: ['Its code changed.'] });
  const { token } = await farm.server.api('POST', '/api/v1/tokens', { name: 'reader', scope: 'read' });
  writeFileSync(join(folder, 'token'), token);

  // A set that waits.
  const sets = withSets(farm.server);
  await sets.together({ name: 'library' }, { name: 'program', depends: ['library=1'] });
  await sets.together({ name: 'program', version: '2-1', depends: ['library=3'] });
  assert.equal((await sets.stagedBuilds()).length, 1);
  await farm.server.stop();
  const output = join(import.meta.dirname, `${process.argv[2]}.tar.gz`);
  await must('tar', [
    '-C',
    folder,
    '--exclude=vieter.log',
    '--exclude=*.sample',
    '--exclude=logs/refs',
    '-czf',
    output,
    'data',
    'git',
    'token',
  ]);
} finally {
  git.close();
  proxy.close();
  await farm.close();
}
