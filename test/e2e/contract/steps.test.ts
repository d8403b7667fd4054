import { posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { readPackageInfo } from '../../../shared/pacman/package-file.js';
import { parseSrcinfo } from '../../../shared/pacman/srcinfo.js';
import { readDistribution } from '../../../shared/verify/distribution.js';
import { startDistribution } from '../../support/distribution.js';
import {
  copyInto,
  idleContainer,
  LIBRARY_PATTERN,
  neverAborted,
  realEngine,
  startCommand,
} from '../../support/engines.js';
import { entriesOf } from '../../support/fake-files.js';
import { fakeRecipe, followingCommits } from '../../support/fake-recipe.js';
import { startFarm } from '../../support/farm.js';
import { startInProcessFarm } from '../../support/in-process-farm.js';
import { publishNew, saved } from '../../support/packages.js';
import { until } from '../../support/process.js';

// The steps of images/builder/ and the fake's are given the same recipes, and must answer alike.

const LIBRARY = ['libanswer', { library: 'libanswer.so.7' }];
const RIVALS = ['rust', { split: { rust: { provides: ['cargo'] }, moved: {}, patched: {} } }];
const BUILDER = { uid: 2000, gid: 2000 };
const ROOT_STEPS = ['plan', 'install', 'survey'];

async function onFakeEngine() {
  const farm = await startInProcessFarm();
  for (const recipe of [LIBRARY, RIVALS]) farm.distribution.release(...recipe);
  return { farm, engine: farm.engine };
}

async function onRealEngine() {
  const distribution = await startDistribution();
  const farm = await startFarm(distribution.settings);
  farm.atEnd(distribution.close);
  for (const recipe of [LIBRARY, RIVALS]) await distribution.release(fakeRecipe(...recipe));
  return { farm, engine: realEngine() };
}

/** A container of the farm's builder image, which holds `files` as a recipe whose path is `a`. */
async function builderWith({ farm, engine }, files) {
  const spec = idleContainer((await farm.images())[0]);
  await engine.startContainer(spec);
  onTestFinished(() => engine.removeContainer(spec.name));
  const entries = Object.entries(files).map(([name, content]) =>
    typeof content === 'string' ? { name, content } : { name, type: 'symlink', linkname: content.link },
  );
  const owned = [{ name: 'a', type: 'directory' }, ...entries].map((entry) => ({ ...entry, ...BUILDER }));
  await copyInto(engine, spec.name, '/build/recipe', owned);

  const start = (step, args = [], env = {}) => {
    const command = ['bash', `/opt/vieter/steps/${step}.sh`, ...args];
    const user = ROOT_STEPS.includes(step) ? 'root' : 'builder';
    const all = {
      RECIPE_PATH: 'a',
      LIBRARY_PATTERN,
      PACMAN_CACHE_BYTES: '0',
      RELEASE: '',
      PGP_KEYS: '',
      ...env,
    };
    return startCommand(engine, spec.name, { command, user, env: all });
  };
  return {
    name: spec.name,
    start,
    run: (step, ...args) => start(step, args).ended,
    async handIn(file, as = file) {
      const { bytes } = await farm.server.get(`/farm/x86_64/${file}`);
      await copyInto(engine, spec.name, '/build', [{ name: `farm/vieter-farm-0/${as}`, content: bytes }]);
    },
    packages: async () =>
      (await entriesOf(await engine.copyOut(spec.name, '/build/out', neverAborted()))).filter(
        ({ type }) => type === 'file',
      ),
  };
}

/** The lines that are about this test's packages, and not about the C library that a real program needs too. */
const ourLines = ({ stdout }) =>
  stdout
    .split('\n')
    .filter((line) => /answer|snake|python3\.99|libown/.test(line))
    .sort();

async function checkUnreadableRecipes(setting, isReal) {
  const builder = await builderWith(setting, { 'a/PKGBUILD': 'pkgname=(' });
  expect(await builder.start('describe', [], { RECIPE_PATH: '' }).ended).toMatchObject({
    code: 66,
    stderr: '==> ERROR: There is no PKGBUILD in the top folder.\n',
  });
  const garbled = await builder.run('describe');
  expect([0, 66]).not.toContain(garbled.code);
  expect(garbled.stderr).toMatch(isReal ? /unexpected EOF/ : /==> ERROR/);
}

async function checkUnmetDependencies(setting) {
  await publishNew(setting.farm.server, 'needy', '1-1', { repo: 'farm', fields: { depend: 'nowhere' } });
  for (const [dependency, words] of [
    ['needy>=2', 'target not found: needy>=2'],
    ['needy', "unable to satisfy dependency 'nowhere' required by needy"],
  ]) {
    const builder = await builderWith(setting, {});
    await builder.handIn('farm.db', 'vieter-farm-0.db');
    expect(await builder.run('plan', dependency)).toMatchObject({
      code: 69,
      stderr: expect.stringContaining(words),
    });
  }
}

/** What both the farm and the distribution offer. The distribution's packages are at 1.0-1. */
async function checkChoices(setting) {
  for (const [name, version, fields] of [
    ['rustup-git', '2-1', { provides: 'cargo' }],
    ['moved', '0.9-1', {}],
    ['patched', '1.0-1', {}],
  ])
    await publishNew(setting.farm.server, name, version, { repo: 'farm', fields });
  for (const [dependencies, chosen] of [
    ['cargo moved patched', ['extra moved', 'extra rust', 'vieter-farm-0 patched']],
    ['cargo rustup-git>=2 moved<1', ['vieter-farm-0 moved', 'vieter-farm-0 rustup-git']],
  ]) {
    const builder = await builderWith(setting, {});
    await builder.handIn('farm.db', 'vieter-farm-0.db');
    const { stdout } = await builder.run('plan', ...dependencies.split(' '));
    expect(stdout.match(/^\S+ (rust|moved|patched)\S*/gm).sort()).toEqual(chosen);
  }
}

/** A split recipe with a pkgver(), built against the distribution and the farm, with its release raised. */
async function checkBuild(setting) {
  const { farm } = setting;
  const folders = ['usr/', 'usr/bin/', 'usr/lib/', 'usr/lib/python3.99/'];
  await publishNew(farm.server, 'snake', '1-1', {
    repo: 'farm',
    fields: { provides: 'interpreter=3' },
    entries: [...folders.map((name) => ({ name, type: 'directory' })), { name: 'usr/bin/python3.99' }],
  });
  for (const file of ['1', '2']) farm.git.commit('upstream', { file });
  const { source, pkgver } = followingCommits(farm.git.url('upstream'));
  const gate = farm.gate();
  const { PKGBUILD } = fakeRecipe('a', {
    epoch: 1,
    release: 3,
    source: [...source, 'note'],
    pkgver,
    depends: ['libanswer'],
    makedepends: ['interpreter>=3'],
    prepare: [{ print: 'prepared' }],
    build: [gate.action, { flood: 80_000 }],
    check: [{ needFile: '/usr/share/libanswer.txt' }],
    split: {
      program: { links: ['answer'], library: 'libown.so.$pkgver', provides: ['virtual=1:$pkgver-$pkgrel'] },
      module: { arch: ['any'], depends: ['program=1:$pkgver-$pkgrel'], moduleFor: 'snake' },
    },
  });
  const builder = await builderWith(setting, {
    'a/PKGBUILD': PKGBUILD,
    'a/.SRCINFO': 'pkgbase = stale\n\tpkgver = 9\n\tpkgrel = 9\n\tarch = any\n\npkgname = stale\n',
    'a/note': { link: '../note' },
    note: 'text',
  });
  const { stdout } = await builder.run('describe');
  expect(stdout).toMatch(/\nfunction = pkgver\nfunction = check\n$/);
  expect(parseSrcinfo(stdout, 'x86_64')).toMatchObject({
    base: 'a',
    version: '1:1.0-3',
    buildDepends: ['libanswer', 'interpreter>=3'],
    sources: [...source, 'note'].map((entry) => ({ entry, checksums: [] })),
    packages: [
      { name: 'program', any: false, depends: ['libanswer'], provides: ['virtual=1:1.0-3'] },
      { name: 'module', any: true, depends: ['program=1:1.0-3'], provides: [] },
    ],
  });

  await builder.handIn('farm.db', 'vieter-farm-0.db');
  const snake = 'snake-1-1-x86_64.pkg.tar.zst';
  expect(ourLines(await builder.run('plan', 'libanswer', 'interpreter>=3'))).toEqual([
    expect.stringMatching(/^extra libanswer http:\S+\/libanswer-1\.0-1-x86_64\.pkg\.tar\.zst$/),
    `vieter-farm-0 snake file:///build/farm/vieter-farm-0/${snake}`,
  ]);
  await builder.handIn(snake);
  expect(await builder.run('install')).toMatchObject({ code: 0 });
  expect((await builder.run('available', 'libanswer=1.0', 'libanswer>2', 'interpreter', 'gone')).stdout).toBe(
    'libanswer=1.0\ninterpreter\n',
  );
  expect((await builder.run('absent', 'libanswer=1.0', 'libanswer>2', 'gone')).stdout).toBe(
    'libanswer>2\ngone\n',
  );
  expect(ourLines(await builder.run('installed', 'libanswer', 'gone'))).toEqual([
    'libanswer /usr/lib/libanswer.so',
    'libanswer /usr/lib/libanswer.so.7',
  ]);

  const making = builder.start('make', [], { PACKAGE_NAMES: 'program virtual module' });
  await Promise.race([builder.run('pause', 'pkgver', 'await'), making.ended]);
  expect(parseSrcinfo((await builder.run('describe')).stdout, 'x86_64').version).toBe('1:r2-1');
  await builder.run('pause', 'pkgver', 'build', '1.1');
  // The output comes while the step runs.
  await until(() => making.output.stdout.includes('at-the-gate'));
  gate.open();
  const made = await making.ended;
  expect(made).toMatchObject({ code: 0, stdout: expect.stringContaining('==> Making package: a ') });
  expect(made.stdout.match(/^prepared$/gm)).toHaveLength(1);
  expect(made.stdout.match(/^chatter$/gm)).toHaveLength(10_000);

  const packages = await builder.packages();
  expect(packages.map(({ name }) => name)).toEqual([
    'out/module-1:r2-1.1-any.pkg.tar.zst',
    'out/program-1:r2-1.1-x86_64.pkg.tar.zst',
  ]);
  expect(await Promise.all(packages.map(({ content }) => readPackageInfo(saved(content))))).toMatchObject([
    { base: 'a', version: '1:r2-1.1', arch: 'any', depends: ['program=1:r2-1.1'], provides: [] },
    {
      base: 'a',
      version: '1:r2-1.1',
      arch: 'x86_64',
      depends: ['libanswer'],
      provides: ['virtual=1:r2-1.1'],
    },
  ]);

  const files = packages.map(({ name }) => posix.join('/build', name));
  for (const given of [[], files]) {
    expect(ourLines(await builder.run('libraries', ...given))).toEqual([
      'installed libanswer /usr/lib/libanswer.so',
      'installed libanswer /usr/lib/libanswer.so.7',
      'installed snake /usr/bin/python3.99',
      'installed snake /usr/lib/python3.99/',
      'needs libanswer.so.7',
      'own usr/lib/libown.so',
      'own usr/lib/libown.so.r2',
      'own usr/lib/python3.99/',
    ]);
  }
}

async function checkSurvey(setting) {
  const builder = await builderWith(setting, {});
  expect(await builder.run('survey')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^(\d+ .*\n)+$/),
  });
  const archive = await buffer(await setting.engine.copyOut(builder.name, '/build/index', neverAborted()));
  const found = [];
  for await (const one of readDistribution(saved(archive))) found.push(one);
  expect(found.find(({ name }) => name === 'libanswer')).toMatchObject({
    repo: 'extra',
    files: expect.arrayContaining(['usr/lib/libanswer.so.7']),
  });
}

/** The ends of a build other than packages: told to stop after pkgver(), failed, and killed. */
async function checkEarlyEnds(setting) {
  const { farm, engine } = setting;
  const startWith = async (description) => {
    const builder = await builderWith(setting, { 'a/PKGBUILD': fakeRecipe('a', description).PKGBUILD });
    return { builder, making: builder.start('make', [], { PACKAGE_NAMES: 'a' }) };
  };
  farm.git.files['/latest'] = '5';
  const skipped = await startWith({
    pkgver: { url: farm.git.url('latest') },
    build: [{ print: 'COMPILING' }],
  });
  await Promise.race([skipped.builder.run('pause', 'pkgver', 'await'), skipped.making.ended]);
  await skipped.builder.run('pause', 'pkgver', 'stop');
  expect(await skipped.making.ended).toMatchObject({
    code: 0,
    stdout: expect.not.stringContaining('COMPILING'),
  });
  expect(await skipped.builder.packages()).toEqual([]);

  const failed = await startWith({ build: [{ fillDisk: true }] });
  expect(await failed.making.ended).toMatchObject({
    code: 4,
    stderr: expect.stringMatching(/No space left on device\n==> ERROR: A failure occurred in build\(\)\.\n/),
  });

  const waiting = failed.builder.start('pause', ['pkgver', 'await']);
  // A command that was started later has ended, so this one runs by now.
  await failed.builder.run('describe');
  expect(await engine.stopContainer(failed.builder.name)).toEqual({ wasRunning: true, outOfMemory: false });
  expect(await waiting.ended).toMatchObject({ code: 137 });
}

test.each([
  ['the fake engine', onFakeEngine],
  ['a real engine', onRealEngine],
])("the builder's steps on %s", async (_, open) => {
  const setting = await open();
  const daemon = setting.farm.cron();
  await daemon.waitFor(/The builder image .* is ready/);
  await daemon.stop();

  await checkUnreadableRecipes(setting, open === onRealEngine);
  await checkUnmetDependencies(setting);
  await checkChoices(setting);
  await checkBuild(setting);
  await checkSurvey(setting);
  await checkEarlyEnds(setting);
});
