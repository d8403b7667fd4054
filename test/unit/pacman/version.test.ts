import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareVersions } from '../../../shared/pacman/version.js';

test('orders versions as pacman does', () => {
  const ascending =
    '0.9-9 2.3a-1 2.3beta-1 2.3rc2-1 2.3-1 2.3-1.1 2.3-2 2.3.a-1 2.3.1-1 2.10-1 1:0.1-1 2:0-1'.split(' ');
  for (const [i, a] of ascending.entries()) {
    for (const [j, b] of ascending.entries())
      expect(compareVersions(a, b), `${a} ${b}`).toBe(Math.sign(i - j));
  }
});

test.each([
  ['2.3', '2.3-7'],
  ['0:2.03-1', '2.3-1'],
  ['2_3-1', '2+3-1'],
])('%s equals %s', (a, b) => expect(compareVersions(a, b)).toBe(0));

test('swapping two versions turns the answer round', () => {
  const version = fc.string({ unit: fc.constantFrom(...'012ab.:-_') });
  fc.assert(
    fc.property(version, version, (a, b) => compareVersions(a, b) + compareVersions(b, a) === 0),
    { numRuns: 3000 },
  );
});
