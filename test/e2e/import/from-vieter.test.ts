import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { writeFiles } from '../../support/git-host.js';
import { publishNew } from '../../support/packages.js';
import { makePacman } from '../../support/pacman.js';
import { runVieter, scratchFolder, startVieter, until } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';
import { startTestServer } from '../../support/server.js';
import { makeVieterData, snapshotOf } from '../../support/vieter-data.js';

/** 2022-05-07 03:00:12 UTC */
const START = 1_651_892_412;
const tally = (imported, present = 0, failed = 0) => ({ imported, present, failed });

async function runImport(data_dir, ...args) {
  // Vieter names a log's file in UTC, whatever the zone.
  const result = await runVieter(['--json', 'import', ...args], { data_dir }, { TZ: 'Asia/Tokyo' });
  return { ...result, report: result.stdout && JSON.parse(result.stdout) };
}

async function serve(data_dir) {
  const server = await startTestServer({ data_dir });
  onTestFinished(() => server.stop());
  return server;
}

test.each(['0.3', '0.4', '0.5', '0.6'])(
  'the targets, logs and packages of Vieter %s move in',
  async (release) => {
    const old = makeVieterData(release, release === '0.6' ? undefined : scratchFolder('pkgs'));
    const flat = release === '0.3';
    old.addTarget(3, { branch: 'stable', schedule: '0 */6', archs: ['x86_64', 'aarch64'], path: 'pkgs/a' });
    old.addTarget(41, { kind: 'url', repo: 'other' });
    old.addLog(7, 3, START, { exit_code: 4 }, { '3/x86_64/2022-05-07_03-00-12': 'it broke\n' });
    old.addLog(90, 3, START, { arch: 'aarch64' }, { '3/aarch64/2022-05-07_03-00-12': 'on ARM\n' });
    const hello = await old.addPackage('hello', '1:2.0+r1-1', { flat });
    await old.addPackage('fonts', '3-1', {
      flat,
      arch: 'any',
      archs: ['aarch64', 'x86_64'],
      extension: '.xz',
    });
    writeFiles(old.pkgDir, { 'main/x86_64/unlisted-1-1-x86_64.pkg.tar.zst': hello.bytes });
    const before = snapshotOf(old.dataDir, old.pkgDir);

    const home = scratchFolder();
    const args = [old.dataDir, ...(release === '0.6' ? [] : ['--pkg-dir', old.pkgDir])];
    expect(await runImport(home, ...args)).toMatchObject({
      code: 0,
      stderr: '',
      report: { targets: tally(2), logs: tally(2), packages: tally(2) },
    });
    expect(snapshotOf(old.dataDir, old.pkgDir)).toEqual(before);

    const server = await serve(home);
    expect(await server.api('GET', '/api/v1/targets')).toMatchObject([
      {
        id: 3,
        kind: 'git',
        url: 'https://git.example.invalid/3.git',
        branch: 'stable',
        schedule: '0 */6',
        path: release >= '0.5' ? 'pkgs/a' : '',
        arch: [{ value: 'x86_64' }, { value: 'aarch64' }],
      },
      { id: 41, kind: release === '0.3' ? 'git' : 'url', repo: 'other', branch: '', schedule: '' },
    ]);
    expect(await server.api('POST', '/api/v1/targets', { url: 'https://a.invalid/a', repo: 'main' })).toBe(
      42,
    );
    expect(await server.api('GET', '/api/v1/logs/7')).toMatchObject({
      target_id: 3,
      start_time: START,
      end_time: START + 60,
      exit_code: 4,
    });
    expect(`${(await server.call('GET', '/api/v1/logs/90/content')).bytes}`).toBe('on ARM\n');
    expect(await server.listing('main', 'aarch64')).toEqual(['fonts-3-1']);
    expect(await server.listing('main')).toEqual(['fonts-3-1', 'hello-1:2.0+r1-1']);
    expect(await server.listing('other')).toEqual([]);
    expect((await server.get(`/main/x86_64/${hello.filename}`)).bytes).toEqual(hello.bytes);
    const pacman = makePacman(server.address);
    await pacman.must('-Sy', 'hello', 'fonts');
    expect(pacman.installed('hello')).toBe('1:2.0+r1-1');
  },
);

test('a second import adds what is new, and undoes nothing that was done here since', async () => {
  const [old, home] = [makeVieterData(), scratchFolder()];
  old.addTarget(1);
  old.addLog(1, 1, START, {}, { '1/x86_64/2022-05-07_03-00-12': 'text' });
  for (const name of ['upgraded', 'removed', 'same']) await old.addPackage(name, '1-1');
  await runImport(home, old.dataDir);

  const server = await serve(home);
  await publishNew(server, 'upgraded', '2-1');
  await publishNew(server, 'overtaken', '2-1');
  await server.api('DELETE', '/main/x86_64/removed');
  await server.api('PATCH', '/api/v1/targets/1', { schedule: '5 5' });
  await server.api('POST', '/api/v1/targets', { url: 'https://a.invalid/ours', repo: 'main' });
  expect(await runImport(home, old.dataDir)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Stop it'),
  });
  await server.stop();

  old.addTarget(2);
  old.addLog(2, 2, START);
  await old.addPackage('overtaken', '1-1');
  await old.addPackage('late', '1-1');
  expect(await runImport(home, old.dataDir)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Target 2 .* taken by https:\/\/a.invalid\/ours/),
    report: { targets: tally(0, 1, 1), logs: tally(0, 1, 1), packages: tally(1, 4) },
  });
  const again = await serve(home);
  expect(await again.listing('main')).toEqual(['late-1-1', 'overtaken-2-1', 'same-1-1', 'upgraded-2-1']);
  expect(await again.api('GET', '/api/v1/targets')).toMatchObject([
    { schedule: '5 5' },
    { url: 'https://a.invalid/ours' },
  ]);
  expect(await again.api('GET', '/api/v1/logs')).toHaveLength(1);
});

test('an import that was killed is finished by the next', async () => {
  const [old, home] = [makeVieterData(), scratchFolder()];
  // So many that a fast machine is still at it when the kill comes.
  const count = 250;
  const entries = [{ name: 'data', content: randomBytes(100_000) }];
  for (let n = 0; n < count; n++) await old.addPackage(`p${n}`, '1-1', { entries });
  const first = startVieter(['import', old.dataDir], { data_dir: home });
  const store = join(home, 'pkgs/by-sha256');
  await until(() => existsSync(store) && readdirSync(store).length > 2);
  await first.stop('SIGKILL');

  const { code, report } = await runImport(home, old.dataDir);
  expect(code).toBe(0);
  expect(Math.min(report.packages.present, report.packages.imported)).toBeGreaterThan(0);
  expect(await (await serve(home)).listing('main')).toHaveLength(count);
  expect(readdirSync(store, { recursive: true })).toHaveLength(count + 1);
});

test('what cannot be imported is named, the rest moves in, and a repaired file follows', async () => {
  const [old, home] = [makeVieterData(), scratchFolder()];
  old.addTarget(1, { schedule: '0 0 30 2' });
  old.addTarget(2, { url: 'ftp://user:secret@host/\u001b[2J' });
  old.addLog(1, 1, START);
  old.addLog(2, 1, START, { arch: '../..' });
  old.addLog(3, 99, START);
  old.addLog(4, 1, START, { end_time: 'noon' });
  await old.addPackage('sound', '1-1');
  rmSync((await old.addPackage('absent', '1-1')).path);
  const cut = await old.addPackage('cut', '1-1');
  writeFileSync(cut.path, cut.bytes.subarray(0, -20));
  writeFiles(old.dataDir, {
    'repos/main/x86_64/odd-1-1/desc': '%FILENAME%\n../x\n\n%NAME%\nodd\n\n%VERSION%\n1-1\n',
  });

  const { code, stderr, report } = await runImport(home, old.dataDir);
  expect({ code, ...report }).toEqual({
    code: 1,
    complete: false,
    targets: tally(1, 0, 1),
    logs: tally(1, 0, 1),
    packages: tally(1, 0, 2),
  });
  for (const told of [
    /Target 1 gets the global schedule/,
    /Target 2 .* is not allowed/,
    /1 log had no file/,
    /Log 2 is left out/,
    /1 log of targets that were removed/,
    /Row 4 of BuildLog .* end_time/,
    /absent 1-1 in main is left out. There is no file/,
    /cut 1-1 in main is left out. The archive is damaged/,
    /odd-1-1\/desc/,
  ])
    expect(stderr).toMatch(told);
  expect(stderr).not.toContain('secret');
  expect(stderr).not.toContain('\u001b');

  writeFileSync(cut.path, cut.bytes);
  expect((await runImport(home, old.dataDir)).report.packages).toEqual(tally(1, 1, 1));
});

test('a look-alike target, absent logs and an outdone any package are named, and not taken for present', async () => {
  const [trial, old, home] = [makeVieterData(), makeVieterData(), scratchFolder()];
  trial.addTarget(1, { path: 'beta' });
  await trial.addPackage('both', '2-1');
  await runImport(home, trial.dataDir);

  old.addTarget(1, { path: 'alpha' });
  old.addTarget(2);
  old.addLog(1, 2, START);
  rmSync(join(old.dataDir, 'logs'), { recursive: true });
  await old.addPackage('both', '1-1', { arch: 'any', archs: ['aarch64'] });
  const { code, stderr, report } = await runImport(home, old.dataDir);
  expect({ code, ...report }).toMatchObject({ code: 1, targets: tally(1, 0, 1), packages: tally(0, 0, 1) });
  expect(stderr).toMatch(/no folder \S+logs\..*with another path.*Publish a version for aarch64/s);

  writeFiles(old.dataDir, { 'logs/2/x86_64/2022-05-07_03-00-12': 'found' });
  await runImport(home, old.dataDir);
  expect(`${(await (await serve(home)).call('GET', '/api/v1/logs/1/content')).bytes}`).toBe('found');
});

test("no command writes in Vieter's folders", async () => {
  const old = makeVieterData('0.6', scratchFolder('pkgs'));
  await old.addPackage('hello', '1-1');
  const [home, link] = [join(scratchFolder(), 'new'), join(scratchFolder(), 'link')];
  symlinkSync(old.dataDir, link);
  const before = snapshotOf(old.dataDir, old.pkgDir);
  const service = {
    api_key: 'key',
    address: 'http://127.0.0.1:1',
    queue_url: 'redis://127.0.0.1:1',
    port: 0,
  };
  const importing = ['import', old.dataDir, '--pkg-dir', old.pkgDir];

  for (const [args, settings, told] of [
    ...['server', 'cron', 'worker'].map((name) => [
      [name],
      { ...service, data_dir: old.dataDir },
      `vieter import ${old.dataDir}`,
    ]),
    [['up'], { port: 0, data_dir: old.dataDir }, `vieter import ${old.dataDir}`],
    [['server'], { ...service, data_dir: home, pkg_dir: old.pkgDir }, `--pkg-dir ${old.pkgDir}`],
    [importing, { data_dir: join(link, 'new') }, 'Set data_dir to a new folder'],
    [importing, { data_dir: home, pkg_dir: old.pkgDir }, 'Set pkg_dir to a new folder'],
    [['import', old.dataDir], { data_dir: home }, "Give Vieter's pkg_dir with --pkg-dir"],
    [['import', old.pkgDir], { data_dir: home }, 'neither a vieter.sqlite nor a pacman database'],
    [['import', home], { data_dir: home }, 'is no folder'],
    [[...importing, '--repo', 'x'], { data_dir: home }, 'Leave --repo out'],
  ]) {
    expect(await runVieter(args, settings), args.join(' ')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(told),
    });
  }
  expect(snapshotOf(old.dataDir, old.pkgDir)).toEqual(before);

  writeFileSync(join(old.dataDir, 'vieter.sqlite'), 'no database'.repeat(100));
  expect(await runVieter(importing, { data_dir: home })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: Cannot read .*vieter.sqlite.*0\.3 to 0\.6[^\n]*\n$/),
  });
  expect(existsSync(home)).toBe(false);
});

test('the daemon does not build again what was imported', async () => {
  const data_dir = scratchFolder();
  const farm = await startFarm({}, { data_dir });
  farm.git.commit('hello', recipe('hello', 'build() { false; }'));
  const old = makeVieterData();
  old.addTarget(5, { url: farm.git.url('hello') });
  await old.addPackage('hello', '1.0-1');
  await farm.server.stop();
  expect((await runImport(data_dir, old.dataDir)).code).toBe(0);
  await farm.restartServer();
  expect((await farm.once()).outcomes).toEqual({ hello: 'skipped 1.0-1' });
});
