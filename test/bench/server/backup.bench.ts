import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { runVieter, scratchFolder } from '../../support/process.js';
import { startTestServer } from '../../support/server.js';
import { figure, report, timed } from '../report.js';
import { mustPublish, samplePackage } from './sample-packages.js';

const PACKAGES = 300;

const [server, folder] = [await startTestServer(), scratchFolder('backup')];
try {
  for (let index = 0; index < PACKAGES; index++) await mustPublish(server, await samplePackage(`p${index}`));
  let slowest = 0;
  async function backUp() {
    const settings = { address: server.address, api_key: server.apiKey };
    const start = performance.now();
    let run;
    const running = runVieter(['--json', 'backup', folder], settings).then((ended) => {
      run = ended;
    });
    const download = async () => assert.equal((await server.get('/main/x86_64/main.db')).status, 200);
    while (!run) slowest = Math.max(slowest, await timed(download));
    await running;
    assert.equal(run.code, 0, run.stderr);
    const { copied, copied_bytes } = JSON.parse(run.stdout);
    return { copied, megabytes: copied_bytes / 1e6, seconds: (performance.now() - start) / 1000 };
  }

  const first = await backUp();
  await mustPublish(server, await samplePackage('new'));
  const next = await backUp();
  assert.deepEqual([first.copied, next.copied], [PACKAGES + 1, 2]);
  report(`A first backup of ${PACKAGES} packages, beside downloads`, {
    value: first.megabytes / first.seconds,
    unit: ' MB/s',
    atLeast: 30,
    detail: `${figure(first.megabytes)} MB in ${figure(first.seconds)} s`,
  });
  const detail = `${figure(next.megabytes)} MB`;
  report('The next, after one publish', { value: next.seconds, unit: ' s', atMost: 2, detail });
  report('The slowest download meanwhile', { value: slowest, unit: ' ms', atMost: 100 });
} finally {
  await server.stop();
  for (const path of [server.dataDir, folder]) rmSync(path, { recursive: true });
}
