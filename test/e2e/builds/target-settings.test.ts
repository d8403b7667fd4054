import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startFarm } from '../../support/farm.js';
import { git, writeFiles } from '../../support/git-host.js';
import { scratchFolder } from '../../support/process.js';
import { recipe } from '../../support/recipes.js';
import { shareBuilder } from '../../support/shared-builder.js';
import { sha256Of } from '../../support/target-files.js';

/** It builds only with every one of the settings below. */
const stubborn = (version) =>
  recipe(
    'stubborn',
    `arch=(riscv64)
source=(manual://by-hand.bin)
sha256sums=(${sha256Of('fetched by hand')})
checkdepends=(nowhere)
[[ $_flavour == 'two words' ]] || depends=(nowhere)
check() { false; }
build() {
  true
  false
  echo "built $pkgver: $(<by-hand.bin), $MAKEFLAGS, $_appended"
}`,
    version,
  );

test('settings are tried with `build`, set on a target, shown, checked out, and outlive an update', async () => {
  const farm = await startFarm();
  farm.atEnd(shareBuilder(join(farm.dataDir, 'local-1')));
  farm.git.commit('stubborn', stubborn('1.0'));
  const cli = async (...args) => {
    const { code, stdout, stderr } = await farm.cli(...args);
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };
  await cli('targets', 'add', farm.git.url('stubborn'), 'farm', '--env', '_flavour=two words');

  const work = scratchFolder('work');
  const upstream = join(work, 'upstream');
  await cli('targets', 'checkout', 'stubborn', upstream, '--upstream');
  writeFiles(upstream, { PKGBUILD: stubborn('1.0').PKGBUILD.replace('  false\n', '') });
  const patch = `${git(upstream, 'diff')}\n`;
  writeFiles(work, { 'fix.patch': patch, 'more.sh': '_appended=yes', 'by-hand.bin': 'fetched by hand' });
  const flags = [
    ...['--patch', join(work, 'fix.patch'), '--append', join(work, 'more.sh')],
    ...['--file', join(work, 'by-hand.bin'), '--env', 'MAKEFLAGS=-j7', '--no-check', '--ignore-arch'],
  ];
  expect(await cli('build', farm.git.url('stubborn'), ...flags, '--env', '_flavour=two words')).toContain(
    'built 1.0: fetched by hand, -j7, yes',
  );

  await cli('targets', 'edit', 'stubborn', ...flags, '--timeout', '2h', '--env', 'SPARE=1');
  await cli('targets', 'edit', 'stubborn', '--unset', 'env=SPARE', '--unset', 'timeout');
  expect((await cli('-r', 'targets', 'info', 'stubborn')).split('paused\tno\n')[1]).toMatch(
    /^patch\tfix.patch .*\nfile\tby-hand.bin .*\nappend\tmore.sh .*\nenv\tMAKEFLAGS=-j7\nenv\t_flavour=two words\nno_check\tyes\nignore_arch\tyes\n/,
  );

  farm.git.commit('stubborn', stubborn('2.0'));
  const { outcomes, stdout } = await farm.once();
  expect(outcomes, stdout).toEqual({ stubborn: 'published 2.0-1' });
  expect((await farm.logs(1))[0].text).toContain('built 2.0: fetched by hand, -j7, yes');

  expect(await cli('targets', 'checkout', 'stubborn', join(work, 'ours'))).toContain(
    "MAKEFLAGS='-j7' _flavour='two words' makepkg --nocheck --ignorearch",
  );
  expect(readFileSync(join(work, 'ours/PKGBUILD'), 'utf8')).toBe(
    `${stubborn('2.0').PKGBUILD.replace('  false\n', '')}\n_appended=yes\n`,
  );
});

test('--rebuild-on finds its packages in the distribution and in the farm, with no dependency on them', async () => {
  const farm = await startFarm();
  await farm.add('kernel', recipe('kernel'));
  const id = await farm.add('module', recipe('module'), { rebuild_on: 'kernel\nmercurial' });
  await farm.once();
  farm.git.commit('kernel', recipe('kernel', '', '2.0'));
  const { outcomes, stdout } = await farm.once();
  expect(outcomes, stdout).toEqual({ kernel: 'published 2.0-1', module: 'published 1.0-1.1' });
  const { text } = (await farm.logs(id)).at(-1);
  expect(text).toContain('kernel went from 1.0-1 to 2.0-1');
  expect(text).not.toContain('mercurial');
});
