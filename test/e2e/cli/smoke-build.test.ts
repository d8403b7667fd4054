import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { BASE_IMAGE } from '../../support/docker.js';
import { startFarm } from '../../support/farm.js';
import { commitFiles, writeFiles } from '../../support/git-host.js';
import { runVieter, scratchFolder } from '../../support/process.js';
import { programRecipe, recipe } from '../../support/recipes.js';
import { shareBuilder } from '../../support/shared-builder.js';

const home = { HOME: scratchFolder('home') };
afterAll(shareBuilder(join(home.HOME, '.local/share/vieter/local-1')));
const build = (...args) => runVieter(['build', ...args], { base_image: BASE_IMAGE }, home);

function folderWith(files) {
  const folder = scratchFolder('recipe');
  writeFiles(folder, files);
  return folder;
}

test('a working tree is built as it is, with no server, and is left as it was', async () => {
  const folder = scratchFolder('recipe');
  commitFiles(folder, { ...programRecipe('hello', 'hi'), '.gitignore': '.env\n' });
  const files = programRecipe('hello', 'hi', '2.0');
  writeFiles(folder, {
    PKGBUILD: `${files.PKGBUILD}check() { echo "has:" $(ls -A "$startdir"); }`,
    '.env': 'secret',
    new: '',
  });
  const before = readdirSync(folder);

  const out = join(scratchFolder('out'), 'packages');
  const { code, stdout } = await build(folder, '--out', out);
  expect(stdout).toMatch(
    /has: \.gitignore PKGBUILD main\.c new pkg src\n.*clean container.*installing hello.*\nok 2\.0-1: /s,
  );
  expect([code, readdirSync(out), readdirSync(folder)]).toEqual([
    0,
    ['hello-2.0-1-x86_64.pkg.tar.zst', 'hello-debug-2.0-1-x86_64.pkg.tar.zst'],
    before,
  ]);
});

test('a failed build, and a package whose dependencies do not resolve, exit 1', async () => {
  const failed = await build(folderWith(recipe('a', 'build() { echo no-luck; false; }')));
  expect(failed).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('no-luck'),
    stderr: expect.stringContaining('error: failed 1.0-1'),
  });
  const lacking = await build(folderWith(recipe('a', 'package() { depends=(absent); }')));
  expect(lacking).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('Finished making'),
    stderr: expect.stringContaining('No repository provides absent'),
  });
  expect((await build('/no/such/folder')).code).toBe(2);
});

test("makepkg's lint still finds faults, also those in a package function", async () => {
  const { code, stdout } = await build(
    folderWith(recipe('a', 'package() {\n  backup+=(/etc/a)\n  depends=bash\n}')),
  );
  expect(stdout).toContain('backup entry should not contain leading slash');
  expect(stdout).toContain('depends should be an array');
  expect(code).toBe(1);
});

test('split packages that conflict are installed one at a time', async () => {
  const body = `pkgname=(base gtk qt)
unset -f package
package_base() { :; }
package_gtk() {
  depends=(base)
  conflicts=(qt)
}
package_qt() {
  depends=(base)
  conflicts=(gtk)
}`;
  expect(await build(folderWith(recipe('ui', body)))).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('one at a time'),
  });
});

test('--publish takes dependencies from the repo, and never replaces a version; `targets build` works here', async () => {
  const farm = await startFarm({ data_dir: join(home.HOME, '.local/share/vieter') });
  const lib = await farm.add('lib', recipe('lib'));
  expect(await farm.cli('targets', 'build', String(lib))).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Finished making: lib'),
  });
  expect((await farm.cli('targets', 'build', String(lib), '--force')).code).toBe(0);
  expect((await farm.logs(lib)).map(({ version }) => version)).toEqual(['1.0-1', '1.0-1.1']);

  farm.git.commit('app', recipe('app', 'depends=(lib)'));
  const publish = async () =>
    JSON.parse((await farm.cli('build', farm.git.url('app'), '--publish', 'farm', '--json')).stdout);
  expect(await publish()).toEqual({
    ok: true,
    version: '1.0-1',
    message: expect.stringContaining('Published to farm'),
    exit_code: 0,
    files: ['app-1.0-1-x86_64.pkg.tar.zst'],
  });
  expect(await publish()).toMatchObject({
    ok: true,
    message: expect.stringContaining('Not published. The server already has 1.0-1'),
  });
  expect(await farm.listing()).toEqual(['app-1.0-1', 'lib-1.0-1.1']);
});
