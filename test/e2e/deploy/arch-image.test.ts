import { expect, test } from 'vitest';
import { BASE_IMAGE, docker } from '../../support/docker.js';
import { startFarm } from '../../support/farm.js';
import { writeFiles } from '../../support/git-host.js';
import { makePackage } from '../../support/packages.js';
import { must, scratchFolder } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';

/** The offline base, with the habits of the official image that pacman 6 can have too. */
const ARCH_LIKE = {
  Dockerfile: `FROM ${BASE_IMAGE}
COPY package-cleanup.hook /usr/share/libalpm/hooks/
COPY options /tmp/
COPY glibc.pkg.tar.zst /srv/core/
RUN cat /tmp/options >>/etc/pacman.conf && repo-add /srv/core/core.db.tar.gz /srv/core/glibc.pkg.tar.zst &&\\
  pacman -Syy --noconfirm glibc && test ! -e /usr/share/glibc/version`,
  'glibc.pkg.tar.zst': await makePackage('glibc', '9-1'),
  options: '\n[options]\nNoExtract = usr/share/man/* usr/share/glibc/*\nNoExtract = etc/pacman.conf\n',
  'package-cleanup.hook': `[Trigger]
Operation = Install
Type = Package
Target = *
[Action]
When = PostTransaction
Exec = /bin/sh -c "rm -f /var/cache/pacman/pkg/*"
`,
};

test("the builder undoes the official image's NoExtract rules and its emptying of the cache", async () => {
  const [base, context] = ['localhost:5000/arch-like:latest', scratchFolder()];
  writeFiles(context, ARCH_LIKE);
  await must('docker', ['build', '--tag', base, context], { env: { ...process.env, DOCKER_BUILDKIT: '0' } });
  const installAndList = 'pacman -S --noconfirm sudo >/dev/null && ls /var/cache/pacman/pkg';
  expect(await docker('run', '--rm', base, 'sh', '-c', installAndList)).toBe('');

  const farm = await startFarm({ base_image: base });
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
      'depends=(manual)\nbuild() { ls /usr/share/glibc/version /usr/share/man/man1/a.1 /var/cache/pacman/pkg/manual-*; }',
    ),
  );
  expect((await farm.once()).outcomes).toEqual({ manual: 'published 1.0-1', reader: 'published 1.0-1' });
  expect((await farm.logs(reader))[0].text).not.toContain('not recognized');
});

test("a Makefile's own BUILDDIR and RELEASE are not overruled by the builder's", async () => {
  const farm = await startFarm({ makepkg_conf: 'BUILDDIR=/tmp/elsewhere' });
  const id = await farm.add('made', {
    ...recipe('made', 'build() { make -f "$startdir/Makefile"; }'),
    Makefile:
      'BUILDDIR ?= out\nRELEASE ?= yes\nall: ; @echo "settings $(BUILDDIR) $(RELEASE) in $(CURDIR)"\n',
  });
  expect((await farm.once()).outcomes).toEqual({ made: 'published 1.0-1' });
  expect((await farm.logs(id))[0].text).toContain('settings out yes in /build/recipe/src');
});

test('a makepkg whose inner functions have other names builds, and refuses to raise a release', async () => {
  const base = 'localhost:5000/renamed-functions:latest';
  await must('docker', ['build', '--tag', base, '-'], {
    input: `FROM ${BASE_IMAGE}\nRUN sed -i s/write_pkginfo/print_pkginfo/ /usr/bin/makepkg`,
    env: { ...process.env, DOCKER_BUILDKIT: '0' },
  });
  const farm = await startFarm({ base_image: base });
  await farm.add('a', recipe('a'));
  expect((await farm.once()).outcomes).toEqual({ a: 'published 1.0-1' });

  await farm.server.api('DELETE', '/farm/x86_64/a');
  expect((await farm.once()).messages.a).toContain('the release cannot be raised');
  expect(await farm.listing()).toEqual([]);
});
