import { cpSync, existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from './process.js';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));

/** The folder that test/rig/fetch-node-kit.sh fills. */
export function nodeKit() {
  const kit = process.env.RIG_NODE_KIT;
  if (!kit || !existsSync(join(kit, 'stamp')))
    throw new Error(
      'This test needs a rig started with --node-kit, as `npm test` and `npm run test:e2e` do.',
    );
  return kit;
}

/** A copy of the checkout as a new clone has it, with the changes that are not committed yet. */
export function freshCheckout() {
  const folder = scratchFolder('clone');
  const unwanted = ['.git', 'node_modules', 'dist', '.env', 'docker-compose.override.yml', 'secrets'];
  cpSync(PROJECT, folder, { recursive: true, filter: (path) => !unwanted.includes(basename(path)) });
  return folder;
}
