import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readNeeded } from '../../../shared/pacman/elf.js';
import { DEFAULT_LIMITS } from '../../../shared/pacman/limits.js';
import { scanPackage } from '../../../shared/pacman/package-file.js';
import { makeElf } from '../../support/elf.js';
import { makePackage, saved } from '../../support/packages.js';

async function sonamesOf(content) {
  const bytes = await makePackage('a', '1-1', {
    extension: '',
    entries: [{ name: 'usr/bin/a', mode: 0o755, content }],
  });
  return (await scanPackage(saved(bytes, 'elf'), DEFAULT_LIMITS)).sonames.sort();
}

const sonames = fc.uniqueArray(fc.stringMatching(/^lib[a-z+-]{1,12}\.so(\.\d){0,2}$/), { maxLength: 5 });
const layout = fc.record({
  bits: fc.constantFrom(32, 64),
  little: fc.boolean(),
  stringsFirst: fc.boolean(),
  gap: fc.nat(300),
});

test('the needed libraries are read in any word size, byte order and layout', () =>
  fc.assert(
    fc.asyncProperty(sonames, layout, async (needed, options) => {
      expect(await sonamesOf(makeElf(needed, options))).toEqual(needed.toSorted());
    }),
    { numRuns: 60 },
  ));

test.each([true, false])(
  'they are found deep in a large file, with the names first: %s',
  async (stringsFirst) => {
    expect(await sonamesOf(makeElf(['libfar.so.1'], { gap: 5 * 1024 ** 2, stringsFirst }))).toEqual([
      'libfar.so.1',
    ]);
  },
);

test("a real program's are among those that the loader lists", async () => {
  const needed = await sonamesOf(readFileSync('/bin/bash'));
  expect(needed).toContain('libc.so.6');
  for (const soname of needed) expect(`${execFileSync('ldd', ['/bin/bash'])}`).toContain(soname);
});

test('a damaged or cut file gives an answer, and no error', () =>
  fc.assert(
    fc.asyncProperty(
      sonames,
      layout,
      fc.array(fc.tuple(fc.nat(250), fc.nat(255))),
      fc.nat(900),
      async (needed, options, edits, length) => {
        const file = makeElf(needed, options).subarray(0, length);
        for (const [at, byte] of edits) file[at] = byte;
        const answer = await readNeeded({ readAt: async (at, count) => file.subarray(at, at + count) });
        expect(answer.names ?? answer.offsets).toBeInstanceOf(Array);
      },
    ),
    { numRuns: 500 },
  ));
