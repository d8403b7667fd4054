import { expect, test } from 'vitest';
import { BASE_IMAGE, deriveImage, docker } from '../../support/docker.js';
import { startFarm } from '../../support/farm.js';
import { recipe } from '../../support/recipes.js';

test("the builder undoes the official image's NoExtract rules and its emptying of the cache", async () => {
  const installAndList =
    'pacman -Sy --noconfirm offline-keyring &>/dev/null && ls /var/cache/pacman/pkg && test ! -e /usr/share/i18n/locales/nl_BE';
  expect(await docker('run', '--rm', BASE_IMAGE, 'sh', '-c', installAndList)).toBe('');

  const farm = await startFarm();
  await farm.add(
    'manual',
    recipe(
      'manual',
      'options=(!zipman)\npackage() { install -Dm644 /dev/null "$pkgdir/usr/share/man/man1/a.1"; }',
    ),
  );
  const reader = await farm.add(
    'reader',
    recipe(
      'reader',
      'depends=(manual)\nbuild() { ls /usr/share/i18n/locales/nl_BE /usr/share/man/man1/a.1 /var/cache/pacman/pkg/manual-*; }',
    ),
  );
  expect((await farm.once()).outcomes).toEqual({ manual: 'published 1.0-1', reader: 'published 1.0-1' });
  expect((await farm.logs(reader))[0].text).not.toContain('not recognized');
});

test('a makepkg whose inner functions have other names builds, and refuses to raise a release', async () => {
  const base = 'localhost:5000/renamed-functions:latest';
  await deriveImage(base, 'sed -i s/write_pkginfo/print_pkginfo/ /usr/bin/makepkg');
  const farm = await startFarm({ base_image: base });
  await farm.add('a', recipe('a'));
  expect((await farm.once()).outcomes).toEqual({ a: 'published 1.0-1' });

  await farm.server.api('DELETE', '/farm/x86_64/a');
  expect((await farm.once()).messages.a).toContain('the release cannot be raised');
  expect(await farm.listing()).toEqual([]);
});
