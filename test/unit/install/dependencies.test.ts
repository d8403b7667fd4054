import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { projectPath } from '../../../shared/util/project.js';

const readJson = (path) => JSON.parse(readFileSync(projectPath(path), 'utf8'));
const locked = Object.entries(readJson('package-lock.json').packages).filter(([path]) => path !== '');
const nameOf = (path) => path.split('node_modules/').at(-1);

/**
 * The runtime packages that have an install script and work without it, each with the binaries that it
 * ships. Before you add one, make sure that it does.
 */
const WORK_WITHOUT_THEIR_SCRIPT = {
  // Its script compiles only on a platform for which it ships no binary.
  '@photostructure/sqlite': (arch) => [`prebuilds/linux-${arch}/@photostructure+sqlite.glibc.node`],
  // Their scripts try to compile an addon, which only makes the JavaScript faster.
  'cpu-features': () => [],
  'msgpackr-extract': () => [],
  ssh2: () => [],
  // Its script only prints a warning.
  protobufjs: () => [],
};

test('no runtime dependency needs an install script', () => {
  const scripted = locked.filter(([, { dev, hasInstallScript }]) => hasInstallScript && !dev);
  expect(scripted.map(([path]) => nameOf(path)).sort()).toEqual(
    Object.keys(WORK_WITHOUT_THEIR_SCRIPT).sort(),
  );
});

// A package has been known to ship its x86_64 binary under both names.
test.each([
  ['x64', 62],
  ['arm64', 183],
])('the binaries for %s are there, and have that machine in their ELF header', (arch, machine) => {
  const binaries = Object.entries(WORK_WITHOUT_THEIR_SCRIPT).flatMap(([name, filesFor]) =>
    filesFor(arch).map((file) => readFileSync(projectPath(`node_modules/${name}/${file}`))),
  );
  expect(new Set(binaries.map((bytes) => bytes.readUInt16LE(18)))).toEqual(new Set([machine]));
});

test('package.json denies every install script, so that the tests run on an install with none', () => {
  const scripted = locked.filter(([, { hasInstallScript }]) => hasInstallScript);
  expect(readJson('package.json').allowScripts).toEqual(
    Object.fromEntries(scripted.map(([path]) => [nameOf(path), false])),
  );
});
