import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { changeRecipe } from '../../../daemon/builder/steps/change-recipe.js';
import { Remotes } from '../../../daemon/git/remotes.js';
import { buildKeys } from '../../../shared/config/keys/daemon.js';
import { systemClock } from '../../../shared/util/clock.js';
import { commitFiles, writeFiles } from '../../support/git-host.js';
import { scratchFolder } from '../../support/process.js';
import { sha256Of } from '../../support/target-files.js';

const PKGBUILD = 'pkgname=a\npkgver=1\npkgrel=1\narch=(x86_64)\ndepends=(old)\nlicense=(MIT)\nurl=\n';
const HUNK =
  '@@ -2,6 +2,6 @@\n pkgver=1\n pkgrel=1\n arch=(x86_64)\n-depends=(old)\n+depends=(new)\n license=(MIT)\n url=\n';
const gitDiff = (from, to = from) => `diff --git ${from} ${to}\n--- ${from}\n+++ ${to}\n${HUNK}`;
const PATCH = gitDiff('a/PKGBUILD', 'b/PKGBUILD');

/** Changes a recipe of `files`. `settings` has the content of each field's files, by name. */
async function changed(files, settings, path = '', write = commitFiles) {
  const scratch = scratchFolder('scratch');
  const folder = join(scratch, 'recipe');
  write(folder, files);
  const contents = Object.values(settings).flatMap(Object.values);
  const list = (named) => Object.entries(named).map(([name, text]) => `${sha256Of(text)}  ${name}`);
  const fields = Object.entries(settings).map(([field, named]) => [field, list(named).join('\n')]);
  await changeRecipe({
    target: { id: 7, path, ...Object.fromEntries(fields) },
    folder,
    remotes: new Remotes(buildKeys.parse({}), { scratch, state: scratch }, systemClock),
    readFile: ({ sha256 }) =>
      Readable.from([Buffer.from(contents.find((text) => sha256Of(text) === sha256))]),
    signal: new AbortController().signal,
    note() {},
  });
  return (name) => readFileSync(join(folder, path, name), 'utf8');
}

test.each([
  ['git diff', '', PATCH],
  ['git diff --no-prefix', '', gitDiff('PKGBUILD')],
  ['diff -u with a backup', '', `--- PKGBUILD.orig\t2026-01-01\n+++ PKGBUILD\t2026-01-01\n${HUNK}`],
  ['diff -u with a copy', '', `--- PKGBUILD\n+++ PKGBUILD.new\n${HUNK}`],
  ['diff -ru', '', `--- old/PKGBUILD\n+++ new/PKGBUILD\n${HUNK}`],
  ['an editor that saves CRLF and a byte-order mark', '', `\ufeff${PATCH.replaceAll('\n', '\r\n')}`],
  ['a shell that saves UTF-16', '', Buffer.from(`\ufeff${PATCH.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['a paste with no last line end', '', PATCH.trimEnd()],
  ['git diff --relative', 'pkgs/a', PATCH],
  ['git diff of the whole repository', 'pkgs/a', gitDiff('a/pkgs/a/PKGBUILD', 'b/pkgs/a/PKGBUILD')],
])('a patch from %s applies, also after pkgver and pkgrel changed', async (_, path, patch) => {
  const newer = PKGBUILD.replace('pkgver=1\npkgrel=1', 'pkgver=2\npkgrel=3');
  for (const write of [commitFiles, writeFiles]) {
    const read = await changed({ [join(path, 'PKGBUILD')]: newer }, { patch: { patch } }, path, write);
    expect(read('PKGBUILD')).toBe(newer.replace('old', 'new'));
  }
});

test('a patch of a file with CRLF keeps its line ends and its encoding', async () => {
  const patch = '--- a/notes\n+++ b/notes\n@@ -1 +1 @@\n-thé\r\n+café\r\n';
  const read = await changed({ PKGBUILD, notes: 'thé\r\n' }, { patch: { patch } });
  expect(read('notes')).toBe('café\r\n');
});

test('a patch that does not apply is named, with the way out', async () => {
  const failing = changed({ PKGBUILD: PKGBUILD.replace('old', 'other') }, { patch: { 'fix.patch': PATCH } });
  await expect(failing).rejects.toThrow(
    /^The patch fix.patch does not apply.*edit 7 --unset patch=fix.patch.*git said: patch failed: PKGBUILD/,
  );
});

test('lines are appended after the patches, on a line of their own, with plain line ends', async () => {
  const append = { one: '\ufeffa=1\r\nb=2', two: 'c=3\n' };
  const read = await changed({ PKGBUILD: `${PKGBUILD}# end` }, { append, patch: { PATCH } });
  expect(read('PKGBUILD')).toBe(`${PKGBUILD.replace('old', 'new')}# end\na=1\nb=2\n\nc=3\n`);
});

test("a recipe's links are replaced, and nothing outside it is read or written", async () => {
  const outside = scratchFolder('outside');
  const victim = join(outside, 'PKGBUILD');
  writeFileSync(victim, PKGBUILD);
  const append = { lines: 'x=1\n' };
  const files = { common: PKGBUILD, 'a/PKGBUILD': { link: '../common' }, 'a/data': { link: victim } };
  const read = await changed(files, { append, patch: { PATCH }, file: { data: 'ours' } }, 'a');
  expect([read('PKGBUILD'), read('data'), read('../common')]).toEqual([
    `${PKGBUILD.replace('old', 'new')}\nx=1\n`,
    'ours',
    PKGBUILD,
  ]);

  await expect(changed({ PKGBUILD: { link: victim } }, { append })).rejects.toThrow('has no PKGBUILD');
  await expect(changed({ a: { link: outside } }, { append }, 'a')).rejects.toThrow('has no PKGBUILD');
  const patch = { patch: '--- /dev/null\n+++ b/out/new\n@@ -0,0 +1 @@\n+text\n' };
  await expect(changed({ PKGBUILD, out: { link: outside } }, { patch })).rejects.toThrow('does not apply');
  expect([readFileSync(victim, 'utf8'), existsSync(join(outside, 'new'))]).toEqual([PKGBUILD, false]);
});
