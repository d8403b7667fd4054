import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** A path in the folder that test/rig/fetch-debian-kit.sh fills. */
export function inDebianKit(name) {
  const kit = process.env.RIG_DEBIAN_KIT;
  if (!kit || !existsSync(join(kit, 'stamp')))
    throw new Error('This test needs a rig started with --debian-kit, as `npm run test:deploy` does.');
  return join(kit, name);
}
