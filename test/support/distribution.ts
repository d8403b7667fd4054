import { cpSync, createReadStream, existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { writeFiles } from './git-host.js';
import { serve } from './http.js';
import { must, run, scratchFolder } from './process.js';

const RECIPES = fileURLToPath(new URL('../../images/offline-base', import.meta.url));

/** A copy of the rig's signed distribution, on a mirror of its own, that a test may release packages to. */
export async function startDistribution() {
  const folder = scratchFolder('distribution');
  cpSync(process.env.RIG_DISTRIBUTION, folder, { recursive: true, verbatimSymlinks: true });
  const home = join(folder, 'gnupg');
  const gpg = (...args) => must('gpg', ['--homedir', home, '--batch', ...args]);

  // pacman compares whole seconds, so each release moves the time on by at least one.
  let modified = Date.now();
  const mirror = await serve((request, response) => {
    const path = join(folder, 'mirror', decodeURIComponent(request.url));
    if (!existsSync(path)) return response.writeHead(404).end();
    response.writeHead(200, {
      'content-length': statSync(path).size,
      'last-modified': new Date(modified).toUTCString(),
    });
    createReadStream(path).pipe(response);
  }, process.env.RIG_GATEWAY);

  async function releaseFolder(recipe, repo, packager) {
    // Outside the base image, makepkg has Debian's settings.
    const env = { ...process.env, PKGEXT: '.pkg.tar.zst' };
    await must('bash', [join(RECIPES, 'release.sh'), folder, repo, `${packager}@example.invalid`, recipe], {
      env,
    });
    modified = Math.max(Date.now(), modified + 1000);
  }

  return {
    address: mirror.address,
    requests: mirror.requests,
    settings: { mirror_list: `${mirror.address}/$repo` },
    downloads: (name) =>
      mirror.requests.filter((line) => line.includes(`/${name}-`) && line.endsWith('.zst')).length,
    /** Builds a recipe, signs its packages, and puts them in a repository. */
    async release(files, { repo = 'extra', packager = 'new' } = {}) {
      const recipe = scratchFolder('recipe');
      writeFiles(recipe, files);
      await releaseFolder(recipe, repo, packager);
    },
    /** Makes a packager's key, which no keyring has yet. Resolves to its public half. */
    async addPackager(name) {
      const user = `<${name}@example.invalid>`;
      await gpg('--passphrase', '', '--quick-generate-key', user, 'ed25519', 'sign', 'never');
      return await gpg('--armor', '--export', user);
    },
    /** Releases a keyring package that has every packager's key. */
    async releaseKeyring() {
      const recipe = scratchFolder('keyring');
      cpSync(join(RECIPES, 'keyring'), recipe, { recursive: true });
      await gpg('--output', join(recipe, 'keys.gpg'), '--export');
      await releaseFolder(recipe, 'core', 'old');
    },
    async close() {
      mirror.close();
      await run('gpgconf', ['--homedir', home, '--kill', 'all']);
    },
  };
}
