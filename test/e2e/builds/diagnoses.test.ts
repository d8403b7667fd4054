import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { recipe } from '../../support/recipes.js';

test('the real output of makepkg, pacman and the compiler is diagnosed', async () => {
  const farm = await startFarm();
  const compiles = 'source=(a.c)\nsha256sums=(SKIP)\nbuild() { cc a.c; }';
  for (const [name, body, files] of [
    ['typo', compiles, { 'a.c': 'int main(void) { return first; }\nint b = second;\n' }],
    ['checksum', `source=(a.c)\nsha256sums=(${'0'.repeat(64)})`, { 'a.c': '' }],
    ['by-hand', 'source=(local://sdk.zip)\nsha256sums=(SKIP)'],
    ['needy', 'makedepends=(nowhere)'],
  ])
    await farm.add(name, { ...recipe(name, body), ...files });
  await farm.once();

  const { targets } = await farm.server.api('GET', '/api/v1/status');
  const found = targets.map(({ diagnosis: { reason, lines, setting } }) => [reason, lines[0], setting]);
  expect(found).toEqual([
    [
      'The compiler reports an error in build().',
      expect.stringMatching(/^a\.c:1:\d+: error: .first/),
      undefined,
    ],
    ['The checksum of a.c does not match.', '    a.c ... FAILED', undefined],
    [expect.stringMatching(/source/), expect.stringMatching(/^==> ERROR: .*(sdk\.zip|local)/), 'file'],
    [
      expect.stringContaining('No repository provides nowhere'),
      expect.stringContaining('nowhere'),
      undefined,
    ],
  ]);
});
