import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { blocksUnder } from '../support/compose.js';
import { BASE_IMAGE } from '../support/docker.js';
import { commitFiles, startGitHost } from '../support/git-host.js';
import { freshCheckout, PROJECT, toolchain } from '../support/node-kit.js';
import { makePackage } from '../support/packages.js';
import { makePacman } from '../support/pacman.js';
import { must, run, scratchFolder, start, vieterEnv } from '../support/process.js';
import { programRecipe } from '../support/recipes.js';
import { API_KEY, clientFor } from '../support/server.js';

const [FROM_CLONE, FROM_FILE, FROM_GIT] = blocksUnder('deployment.md', 'With npm');
const { version } = JSON.parse(readFileSync(join(PROJECT, 'package.json'), 'utf8'));

/** A new user with that Node and npm, and a clone of the project. */
function newUser(node, npm) {
  const [home, checkout] = [scratchFolder('home'), freshCheckout()];
  onTestFinished(() => Promise.all([home, checkout].map((path) => must('rm', ['-rf', path]))), 120_000);
  const env = vieterEnv({}, { ...toolchain(node, npm), HOME: home, npm_config_prefix: join(home, 'global') });
  env.PATH = `${home}/global/bin:${env.PATH}`;
  const options = { cwd: checkout, env: { ...env, GIT_URL: `file://${checkout}` } };
  return {
    home,
    checkout,
    PATH: env.PATH,
    options,
    shell: (script) => must('bash', ['-euo', 'pipefail', '-c', script], options),
  };
}

/** npm leaves some names out of a package without a word. */
function expectAllFilesIn(installed) {
  for (const folder of ['images/builder', 'templates']) {
    const filesIn = (root) => readdirSync(join(root, folder), { recursive: true }).sort();
    expect(filesIn(installed)).toEqual(filesIn(PROJECT));
  }
}

/** Runs a farm with `command`, and has it use each binary and the WebAssembly. With `builds`, it builds too. */
async function expectToWork(command, { PATH }, builds) {
  const work = scratchFolder('work');
  const settings = {
    data_dir: join(work, 'data'),
    host: '127.0.0.1',
    port: 0,
    base_image: BASE_IMAGE,
    api_key: API_KEY,
  };
  const options = { cwd: work, env: vieterEnv(settings, { PATH }) };
  const vieter = (...args) => must(command, args, options);
  expect(await vieter('--version')).toBe(`${version}\n`);
  await vieter('new', 'package', 'sample');
  expect(existsSync(join(work, 'sample/PKGBUILD'))).toBe(true);

  const farm = start(command, [builds ? 'up' : 'server'], options);
  onTestFinished(() => farm.stop(), 120_000);
  const [, port] = await farm.waitFor(/(?:is up at \S+:|Listening on port )(\d+)/);
  const server = clientFor(Number(port));
  for (const extension of ['.zst', '.xz'])
    await server.publish('farm', await makePackage(extension.slice(1), '1-1', { extension }));
  expect(await server.listing('farm')).toEqual(['xz-1-1', 'zst-1-1']);
  expect(`${(await server.get('/', { accept: 'text/html' })).bytes}`).toMatch(/<html.*farm/s);
  if (!builds) return;

  const git = await startGitHost();
  onTestFinished(() => git.close());
  git.commit('hello', programRecipe('hello', 'installed'));
  await vieter('targets', 'add', git.url('hello'), 'farm');
  await farm.waitFor(/published 1\.0-1/, 240_000);
  const pacman = makePacman(server.address, { repo: 'farm' });
  await pacman.must('-Sy', 'hello');
  expect(await must(join(pacman.dbPath, '../root/usr/bin/hello'), [])).toBe('installed\n');
}

// npm 12 does not support Node 20. Each way of installing makes one real build, on a Node of its own.
describe.each([
  { node: 20, npm: 11, buildsFrom: 'file' },
  { node: 24, npm: 11 },
  { node: 24, npm: 12, buildsFrom: 'git' },
])("on Node $node with npm $npm, the manual's commands", ({ node, npm, buildsFrom }) => {
  test('give a working vieter in a clone, and from its packed file', async () => {
    const user = newUser(node, npm);
    expect(await user.shell('node --version; npm --version')).toMatch(RegExp(`^v${node}\\..*\\n${npm}\\.`));
    await user.shell(FROM_CLONE);
    await expectToWork(join(user.checkout, 'dist/daemon/main.js'), user, false);

    await user.shell(FROM_FILE);
    rmSync(user.checkout, { recursive: true });
    expectAllFilesIn(join(user.home, 'global/lib/node_modules/vieter-ts'));
    await expectToWork(join(user.home, 'global/bin/vieter'), user, buildsFrom === 'file');
  });

  test('give a working vieter from a Git URL', async () => {
    const user = newUser(node, npm);
    commitFiles(user.checkout, {});
    if (npm >= 12) {
      const refused = await run('bash', ['-ec', FROM_GIT.replace(' --allow-git=root', '')], user.options);
      expect(refused.stderr).toContain('EALLOWGIT');
    }
    await user.shell(FROM_GIT);
    rmSync(user.checkout, { recursive: true });
    expectAllFilesIn(join(user.home, 'vieter/node_modules/vieter-ts'));
    await expectToWork(join(user.home, 'vieter/node_modules/.bin/vieter'), user, buildsFrom === 'git');
  });
});
