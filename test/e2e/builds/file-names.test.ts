import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { publishNew } from '../../support/packages.js';
import { recipe } from '../../support/recipes.js';

test('a package with a UTF-8 path in a pax header is installed and read, though the image sets no LANG', async () => {
  const farm = await startFarm();
  // tar-stream puts any name that is not ASCII in a pax header.
  const entries = [{ name: 'usr/share/Főtanúsítvány.txt', content: 'found' }];
  await publishNew(farm.server, 'accented', '1.0-1', { repo: 'farm', entries });
  const accented = await farm.add('accented', recipe('accented'));
  await farm.add(
    'app',
    recipe('app', 'depends=(accented)\ncheck() { grep found /usr/share/Főtanúsítvány.txt; }'),
  );

  expect((await farm.once()).outcomes).toEqual({ accented: 'skipped 1.0-1', app: 'published 1.0-1' });
  expect((await farm.logs(accented))[0].text).not.toContain('Library bumps go unnoticed');
});
