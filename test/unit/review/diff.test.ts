import fc from 'fast-check';
import { expect, test } from 'vitest';
import { diffRecipes } from '../../../shared/review/diff.js';
import { recipeDigest } from '../../../shared/review/recipe-files.js';
import { COMMIT_A, COMMIT_B, file } from './recipe.js';

const diff = (before, after) => diffRecipes(before, after).map(({ kind, text }) => `${kind} ${text}`);

test('the diff shows files, modes, links and submodules, with the PKGBUILD and install scripts first', () => {
  const same = file('same', 'a');
  const before = [
    same,
    file('PKGBUILD', 'a\nb\n'),
    file('Gone', 'x\n'),
    file('link', 'a', '120000'),
    file('run', 'a'),
    file('sub', COMMIT_A, '160000'),
  ];
  const after = [
    same,
    file('PKGBUILD', 'a\nc\n'),
    file('z.install', 'y\n'),
    file('link', 'b', '120000'),
    file('run', 'a', '100755'),
    file('sub', COMMIT_B, '160000'),
  ];
  expect(diff(before, after).join('\n')).toBe(`file PKGBUILD
hunk @@ -1,2 +1,2 @@
context a
removed b
added c
file z.install
note New file.
hunk @@ -0,0 +1,1 @@
added y
file Gone
note Removed file.
hunk @@ -1,1 +0,0 @@
removed x
file link
note Changed symbolic link.
hunk @@ -1,1 +1,1 @@
removed a
added b
file run
note Changed from file to executable file.
file sub
note Changed submodule.
hunk @@ -1,1 +1,1 @@
removed ${COMMIT_A}
added ${COMMIT_B}`);
});

test('nothing can hide a line from the reader', () => {
  const content = Buffer.concat([Buffer.from('mark\x1b[2K\r\0\u202e\u200bé'), Buffer.from([0xff])]);
  const lines = diff([], [file('PKGBUILD', content), file('a\nb', '')]);
  expect(lines).toContain('added mark<U+001B>[2K<U+000D><U+0000><U+202E><U+200B>é<0xFF>');
  expect(lines).toContain('file a<U+000A>b');
});

test('what is not shown is named', () => {
  const lines = diff(
    [],
    [file('a', '\0'), file('b', 'x'.repeat(600_000)), file('c', '\n'.repeat(20_000)), file('d', 'x')],
  );
  expect(lines[2]).toMatch(/^note The new content is binary: 1 byte, SHA-256 6e340b9c/);
  expect(lines[5]).toMatch(/^note The new content is too large to show: 600000 bytes/);
  expect(lines.slice(-3)).toEqual([
    'file d',
    'note New file.',
    'note Left out, because the diff is too long.',
  ]);
});

test('the digest is the same exactly when the diff is empty, in any order of the files', () => {
  const content = fc.constantFrom('', 'a', 'a\n', 'a\r\n', '\x1b', Buffer.from([0xfe]), Buffer.from([0xff]));
  const files = fc.uniqueArray(
    fc
      .tuple(fc.constantFrom('a', 'b'), content, fc.constantFrom('100644', '100755', '120000'))
      .map((parts) => file(...parts)),
    { selector: ({ path }) => path },
  );
  fc.assert(
    fc.property(files, files, (before, after) => {
      const lines = diff(before, after);
      expect(recipeDigest(before) === recipeDigest(after)).toBe(lines.length === 0);
      expect(recipeDigest(after.toReversed())).toBe(recipeDigest(after));
      expect(lines.join('')).toMatch(/^[ -~]*$/);
    }),
    { numRuns: 500 },
  );
});
