import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { BASE_IMAGE, docker } from '../../support/docker.js';
import { startGitHost } from '../../support/git-host.js';
import { MAIN, run, scratchFolder, vieterEnv } from '../../support/process.js';
import { shareBuilder } from '../../support/shared-builder.js';

const cwd = scratchFolder('new');
const vieter = (words, settings = {}, env = {}) =>
  run(process.execPath, [MAIN, ...words.split(' ')], {
    cwd,
    env: vieterEnv({ base_image: BASE_IMAGE, ...settings }, { HOME: cwd, ...env }),
  });
const passes = { code: 0 };

test("new lists the templates, with their variables' help and current values", async () => {
  const { stdout } = await vieter('new', {}, { PKGLICENSE: '0BSD' });
  expect(stdout.match(/^[\w-]+(?=: )/gm)).toEqual(['package', 'package-git', 'builder-image', 'deployment']);
  expect(stdout).toMatch(
    /PKGVER=0\.1\.0 +its version.*PKGLICENSE=0BSD.*UPSTREAM=\(required\).*\(a fresh secret\)/s,
  );
});

test('the shipped recipes build as they are, one of them on the shipped builder image', async () => {
  const git = await startGitHost();
  onTestFinished(git.close);
  onTestFinished(shareBuilder(join(cwd, '.local/share/vieter/local-1')));
  git.commit('tool', {
    Makefile: 'all:\n\ninstall:\n\tinstall -D Makefile $(DESTDIR)$(PREFIX)/share/tool/Makefile\n',
  });
  expect(await vieter('new package x')).toMatchObject(passes);
  expect(await vieter('build x --out out')).toMatchObject(passes);

  expect(await vieter(`new builder-image image FROM_IMAGE=${BASE_IMAGE}`)).toMatchObject(passes);
  const base_image = 'localhost:5000/scaffolded';
  await docker('build', '--tag', base_image, join(cwd, 'image'));
  expect(await vieter(`new package-git tool UPSTREAM=${git.url('tool')}`)).toMatchObject(passes);
  expect(await vieter('build tool --out out', { base_image })).toMatchObject(passes);
  expect(readdirSync(join(cwd, 'out')).sort()).toEqual([
    expect.stringMatching(/^tool-git-r1\.\w{7}-1-x86_64\.pkg/),
    'x-0.1.0-1-any.pkg.tar.zst',
  ]);
});
