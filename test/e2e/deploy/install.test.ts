import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { BASE_IMAGE } from '../../support/docker.js';
import { commitFiles, startGitHost } from '../../support/git-host.js';
import { freshCheckout, nodeKit, PROJECT } from '../../support/node-kit.js';
import { makePacman } from '../../support/pacman.js';
import { must, scratchFolder, start, vieterEnv } from '../../support/process.js';
import { programRecipe } from '../../support/recipes.js';

/** npm with the kit in place of a network. With no headers to be found, nothing is compiled. */
function npm(cwd, ...args) {
  const env = vieterEnv(
    {},
    {
      HOME: scratchFolder('home'),
      npm_config_userconfig: join(nodeKit(), 'npmrc'),
      npm_config_cache: join(nodeKit(), 'cache'),
      npm_config_logs_max: '0',
      npm_config_nodedir: '/nonexistent',
    },
  );
  return must('npm', args, { cwd, env });
}

/** Each installs into `prefix`, and gives the command's path and the package's folder. */
const WAYS = {
  async "npm pack's file"(checkout, prefix) {
    symlinkSync(join(PROJECT, 'node_modules'), join(checkout, 'node_modules'));
    const file = (await npm(checkout, 'pack', '--silent')).trim().split('\n').at(-1);
    await npm(prefix, 'install', '--global', '--prefix', prefix, join(checkout, file));
    return [join(prefix, 'bin/vieter'), join(prefix, 'lib/node_modules/vieter-ts')];
  },
  async 'a Git URL'(checkout, prefix) {
    commitFiles(checkout, {});
    await npm(scratchFolder(), 'install', '--prefix', prefix, `git+file://${checkout}`);
    return [join(prefix, 'node_modules/.bin/vieter'), join(prefix, 'node_modules/vieter-ts')];
  },
};

test.each(Object.keys(WAYS))('installed from %s, vieter builds and serves a package', async (way) => {
  const [checkout, prefix, work] = [freshCheckout(), scratchFolder('prefix'), scratchFolder('work')];
  const [command, installed] = await WAYS[way](checkout, prefix);
  // npm leaves some names out of a package without a word.
  for (const folder of ['images/builder', 'templates']) {
    const filesIn = (root) => readdirSync(join(root, folder), { recursive: true }).sort();
    expect(filesIn(installed)).toEqual(filesIn(checkout));
  }
  const { version } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
  await must('rm', ['-r', checkout]);

  const settings = { data_dir: join(work, 'data'), host: '127.0.0.1', port: 0, base_image: BASE_IMAGE };
  const options = { cwd: work, env: vieterEnv(settings) };
  const vieter = (...args) => must(command, args, options);
  expect(await vieter('--version')).toBe(`${version}\n`);
  await vieter('new', 'package', 'sample');
  expect(existsSync(join(work, 'sample/PKGBUILD'))).toBe(true);

  const git = await startGitHost();
  const farm = start(command, ['up'], options);
  onTestFinished(() => Promise.all([farm.stop(), git.close()]), 120_000);
  const [, address] = await farm.waitFor(/is up at (\S+)/);
  git.commit('hello', programRecipe('hello', way));
  await vieter('targets', 'add', git.url('hello'), 'farm');
  await farm.waitFor(/published 1\.0-1/, 240_000);

  const pacman = makePacman(address, { repo: 'farm' });
  await pacman.must('-Sy', 'hello');
  expect(await must(join(pacman.dbPath, '../root/usr/bin/hello'), [])).toBe(`${way}\n`);
  const page = await fetch(`${address}/`, { headers: { accept: 'text/html' } });
  expect(await page.text()).toMatch(/<html.*farm/s);
});
