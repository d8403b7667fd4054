import { cpSync, existsSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from './process.js';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));

/** The folder that test/rig/fetch-node-kit.sh fills. */
export function nodeKit() {
  const kit = process.env.RIG_NODE_KIT;
  if (!kit || !existsSync(join(kit, 'stamp')))
    throw new Error('This test needs a rig started with --node-kit, as `npm run test:deploy` does.');
  return kit;
}

/**
 * The variables under which `node` and `npm` are those major versions, and npm has the kit in place of a
 * network. Node's headers can't be found, so any attempt to compile an addon fails.
 */
export function toolchain(node, npm) {
  const [kit, bin, cache] = [nodeKit(), scratchFolder('bin'), scratchFolder('npm-cache')];
  // npm keeps its logs and npx its installs beside the downloads, and those must not pile up in the kit.
  symlinkSync(join(kit, 'cache/_cacache'), join(cache, '_cacache'));
  symlinkSync(join(kit, `tools/node-${node}/bin/node`), join(bin, 'node'));
  for (const name of ['npm', 'npx'])
    symlinkSync(join(kit, `tools/npm-${npm}/bin/${name}-cli.js`), join(bin, name));
  return {
    PATH: `${bin}:${process.env.PATH}`,
    npm_config_userconfig: join(kit, 'npmrc'),
    npm_config_cache: cache,
    npm_package_config_node_gyp_nodedir: '/nonexistent',
  };
}

/** A copy of the checkout as a new clone has it, with the changes that are not committed yet. */
export function freshCheckout() {
  const folder = scratchFolder('clone');
  const unwanted = [
    '.git',
    'node_modules',
    'dist',
    'src',
    'pkg',
    '.env',
    'docker-compose.override.yml',
    'secrets',
  ];
  cpSync(PROJECT, folder, { recursive: true, filter: (path) => !unwanted.includes(basename(path)) });
  return folder;
}
