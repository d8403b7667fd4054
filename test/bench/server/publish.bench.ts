import assert from 'node:assert/strict';
import { createReadStream, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { readDatabase } from '../../../shared/pacman/database-reader.js';
import { saved } from '../../support/packages.js';
import { must, scratchFolder } from '../../support/process.js';
import { startTestServer } from '../../support/server.js';
import { interleaved, reportSpeed, timed } from '../report.js';
import { mustPublish, samplePackage } from './sample-packages.js';

const ROUNDS = 5;
let server;
const peerFolder = scratchFolder('repo-add');
const peerDatabase = join(peerFolder, 'main.db.tar.gz');
const repoAdd = (paths) => must('repo-add', ['--quiet', peerDatabase, ...paths]);
const sampleFile = async (name) => saved(await samplePackage(name), `${name}-1.0-1-x86_64.pkg.tar.zst`);

async function discardServer() {
  await server?.stop();
  if (server) rmSync(server.dataDir, { recursive: true });
}

/** Both sides must have done the work that they were timed for. */
async function checkBothHave(count) {
  const peerNames = [];
  for await (const { name } of readDatabase(createReadStream(peerDatabase))) peerNames.push(name);
  assert.equal(peerNames.length, count);
  assert.deepEqual((await server.database('main')).map(({ name }) => name).sort(), peerNames.sort());
}

async function publishOne(count, atLeast) {
  const paths = [];
  for (let round = 0; round < ROUNDS; round++) paths.push(await sampleFile(`one-of-${count}-${round}`));
  const times = await interleaved(
    ROUNDS,
    (round) =>
      timed(async () => {
        await mustPublish(server, paths[round]);
        assert.equal((await server.get('/main/x86_64/main.db')).status, 200);
      }),
    (round) =>
      timed(async () => {
        await repoAdd([paths[round]]);
        readFileSync(peerDatabase);
      }),
  );
  await checkBothHave(count + ROUNDS);
  const work = `Publish one package and fetch the .db, in a repo of ${count}`;
  reportSpeed(work, times, { peerName: 'repo-add', unit: 'ms', atLeast });
}

const paths = [];
try {
  for (let index = 0; index < 450; index++) paths.push(await sampleFile(`sample-${index}`));
  await must('sync', ['--file-system', peerFolder]);
  const times = await interleaved(
    3,
    async () => {
      await discardServer();
      server = await startTestServer();
      return timed(async () => {
        for (const path of paths) await mustPublish(server, path);
      });
    },
    () => {
      for (const name of readdirSync(peerFolder)) rmSync(join(peerFolder, name));
      return timed(() => repoAdd(paths));
    },
  );
  await checkBothHave(450);
  reportSpeed('Publish 450, one after another', times, { peerName: 'one repo-add', unit: 'ms', atLeast: 3 });

  await publishOne(450, 20);

  let publishing;
  for (let index = 450 + ROUNDS; index < 4500; index++) {
    const next = await samplePackage(`filler-${index}`, { hollow: true });
    await publishing;
    publishing = mustPublish(server, next);
  }
  await publishing;
  // repo-add would take minutes to reach the same entries, so it starts from ours, in its own compression.
  for (const kind of ['db', 'files']) {
    const { bytes } = await server.get(`/main/x86_64/main.${kind}`);
    writeFileSync(join(peerFolder, `main.${kind}.tar.gz`), gzipSync(gunzipSync(bytes)));
  }
  await publishOne(4500, 50);
} finally {
  await discardServer();
  for (const folder of [peerFolder, dirname(paths[0])]) rmSync(folder, { recursive: true });
}
