import { randomBytes } from 'node:crypto';
import {
  copyFileSync,
  createReadStream,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statfsSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { readDatabase } from '../../../shared/pacman/database-reader.js';
import { systemClock } from '../../../shared/util/clock.js';
import { localServer, serverProcess } from '../../support/local-server.js';
import { makePackage, publishNew, sha256 } from '../../support/packages.js';
import { makePacman } from '../../support/pacman.js';
import { must, scratchFolder, until } from '../../support/process.js';

const { seed } = fc.readConfigureGlobal();
const ARCHS = ['x86_64', 'aarch64'];
const filler = (bytes) => ({ entries: [{ name: 'filler', content: randomBytes(bytes) }] });

/** Checks that all four databases agree and that each entry has its file. Returns the files' checksums by name. */
async function expectWhole(server) {
  const listing = await server.listing('main');
  const checksums = new Map();
  for (const arch of ARCHS) {
    expect(await server.listing('main', arch)).toEqual(listing);
    const entries = await server.database('main', arch, 'files');
    expect(entries.map(({ name, version }) => `${name}-${version}`)).toEqual(listing);
    for (const { name, version, filename } of entries) {
      const checksum = sha256((await server.get(`/main/${arch}/${filename}`)).bytes);
      expect(`${(await server.get(`/main/${arch}/${name}-${version}`)).bytes}`).toContain(
        `%SHA256SUM%\n${checksum}\n`,
      );
      checksums.set(name, { version, checksum });
    }
  }
  return checksums;
}

async function twoArchServer(settings) {
  const server = await serverProcess(settings);
  await server.api('POST', '/api/v1/targets', {
    url: 'https://git.test/a',
    repo: 'main',
    arch: ARCHS.join(),
  });
  return server;
}

async function mount(args) {
  const folder = scratchFolder('disk');
  await must('mount', [...args, folder]);
  onTestFinished(() => must('umount', ['--lazy', folder]));
  return folder;
}

/** A copy of a server's folder as a kill would leave it now. `meanwhile` runs while the server stands still. */
async function copyAsIfKilled(server, meanwhile) {
  const { pid } = server.process.child;
  const threads = `/proc/${pid}/task`;
  process.kill(pid, 'SIGSTOP');
  // A thread first ends the system call that it is in.
  await until(() => readdirSync(threads).every((id) => /\) T /.test(readFileSync(`${threads}/${id}/stat`))));
  const copy = scratchFolder('killed');
  await must('cp', ['-aT', server.dataDir, copy]);
  meanwhile();
  process.kill(pid, 'SIGCONT');
  return copy;
}

// A new process takes a second to start. So one crash in ten is a real kill, and for the others a server in
// this process opens a copy of the folder.
test('100 crashes at random points of publishing lose nothing that was acknowledged', async () => {
  const settings = { keep_versions: 0, replaced_file_grace: 0 };
  let server = await twoArchServer(settings);
  const acknowledged = new Map();
  const sent = new Map();
  let [release, interrupted] = [0, 0];

  const delays = fc.sample(fc.noBias(fc.integer({ min: 0, max: 60 })), { seed, numRuns: 100 });
  for (const [round, delay] of delays.entries()) {
    const { promise: flowing, resolve } = withResolvers();
    let [underWay, promised] = [0, undefined];
    const publishers = ['a', 'b', 'c'].map(async (name) => {
      while (!promised) {
        const version = ++release;
        const bytes = await makePackage(name, `${version}-1`, { arch: 'any', ...filler(100_000) });
        sent.set(`${version}-1`, sha256(bytes));
        underWay++;
        const answer = await server.publish('main', bytes).catch((error) => error);
        underWay--;
        resolve();
        if (answer instanceof Error) return answer.code;
        expect(answer.status).toBe(200);
        acknowledged.set(name, version);
      }
    });
    // The first answer shows that the server is warm, so the crash falls into a steady flow.
    await flowing;
    await sleep(delay);

    let successor;
    if (round % 10 === 0) {
      await server.stop('SIGKILL');
      if ((await Promise.all(publishers)).some((code) => code !== 'ECONNREFUSED')) interrupted++;
      promised = acknowledged;
      successor = server = await server.restart({ port: undefined });
    } else {
      const data_dir = await copyAsIfKilled(server, () => {
        promised = new Map(acknowledged);
        if (underWay > 0) interrupted++;
      });
      expect(await Promise.all(publishers)).toEqual([undefined, undefined, undefined]);
      successor = await localServer({ ...settings, data_dir }, systemClock);
    }

    const found = await expectWhole(successor);
    for (const [name, version] of promised) {
      expect(Number.parseInt(found.get(name).version, 10)).toBeGreaterThanOrEqual(version);
    }
    for (const { version, checksum } of found.values()) expect(checksum).toBe(sent.get(version));
    expect(successor.storedFiles()).toEqual([...found.values()].map(({ checksum }) => checksum).sort());
    if (successor !== server) await successor.stop();
  }
  expect(interrupted).toBeGreaterThan(90);
});

function withResolvers() {
  let resolve;
  const promise = new Promise((given) => {
    resolve = given;
  });
  return { promise, resolve };
}

test('what was acknowledged has reached the disk, and outlives a power cut', async () => {
  // Each image holds only what its file system has flushed, so a copy is the disk after a power cut.
  const images = ['data', 'pkgs'].map((name) => join(scratchFolder('image'), name));
  const disks = [];
  for (const image of images) {
    await must('mkfs.ext4', ['-q', '-F', image, '32M']);
    disks.push(await mount(['-o', 'loop,commit=600', image]));
  }
  const server = await twoArchServer({ data_dir: join(disks[0], 'vieter'), pkg_dir: join(disks[1], 'pkgs') });
  const { bytes } = await publishNew(server, 'app', '1-1', { arch: 'any', ...filler(1_000_000) });

  const copies = [];
  for (const image of images) copyFileSync(image, `${image}.copy`);
  for (const image of images) copies.push(await mount(['-o', 'loop', `${image}.copy`]));
  const revived = await serverProcess({
    data_dir: join(copies[0], 'vieter'),
    pkg_dir: join(copies[1], 'pkgs'),
  });
  expect((await expectWhole(revived)).get('app')).toEqual({ version: '1-1', checksum: sha256(bytes) });
});

test.each(['pkg_dir', 'data_dir'])(
  'a full %s is a clear error, and the repository stays whole',
  async (key) => {
    const disk = await mount(['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs']);
    const folders = {
      data_dir: scratchFolder('data'),
      pkg_dir: scratchFolder('pkgs'),
      [key]: join(disk, 'folder'),
    };
    mkdirSync(folders[key]);
    const server = await twoArchServer(folders);
    await publishNew(server, 'app', '1-1', { arch: 'any' });
    const { bavail, bsize } = statfsSync(disk);
    writeFileSync(join(disk, 'ballast'), Buffer.alloc((bavail - 2) * bsize));

    const next = await makePackage('app', '2-1', { arch: 'any', ...filler(2_000_000) });
    expect(await server.publish('main', next)).toMatchObject({
      status: 507,
      message: expect.stringContaining('disk is full'),
    });
    expect((await expectWhole(server)).get('app').version).toBe('1-1');

    rmSync(join(disk, 'ballast'));
    expect(await server.publish('main', next)).toMatchObject({ status: 200 });
    expect((await expectWhole(server)).get('app').version).toBe('2-1');
  },
);

test('pacman sees only whole databases under 50 concurrent publishes and deletes', async () => {
  const server = await twoArchServer();
  await publishNew(server, 'anchor', '1-1', { arch: 'any' });
  const seen = new Set();
  let isBusy = true;
  const sync = async (pacman) => {
    while (isBusy) {
      for (const [flag, kind] of [
        ['-Syy', 'db'],
        ['-Fyy', 'files'],
      ]) {
        expect(await pacman.run(flag)).toMatchObject({ code: 0, stderr: '' });
        const entries = [];
        for await (const entry of readDatabase(createReadStream(join(pacman.dbPath, `sync/main.${kind}`))))
          entries.push(entry);
        for (const { name, files } of kind === 'files' ? entries : [])
          expect(files).toContain(`usr/share/${name}/version`);
        if (kind === 'files') continue;
        const listed = await pacman.run('-Sl');
        expect(listed).toMatchObject({
          stderr: '',
          stdout: entries.map((e) => `main ${e.name} ${e.version}\n`).join(''),
        });
        expect(listed.stdout).toContain('main anchor 1-1');
        seen.add(listed.stdout);
      }
    }
  };
  const churn = async (index) => {
    // On until pacman has looked often enough. The odd ones end deleted.
    for (let round = 1; round <= 3 || (seen.size < 20 && round < 200); round++) {
      await publishNew(server, `p${index}`, `${round}-1`, { arch: 'any' });
      if (index % 2 === 1) for (const arch of ARCHS) await server.api('DELETE', `/main/${arch}/p${index}`);
    }
  };
  const writers = Promise.all(Array.from({ length: 50 }, (_, index) => churn(index))).finally(() => {
    isBusy = false;
  });
  await Promise.all([writers, ...ARCHS.map((arch) => sync(makePacman(server.address, { arch })))]);

  expect(seen.size).toBeGreaterThanOrEqual(20);
  const survivors = ['anchor', ...Array.from({ length: 25 }, (_, index) => `p${index * 2}`)].sort();
  expect([...(await expectWhole(server)).keys()]).toEqual(survivors);
  await makePacman(server.address).must('-Sy', ...survivors);
});
