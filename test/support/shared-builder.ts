import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dockerLines } from './docker.js';
import { run } from './process.js';

/** A farm that sets one of these would replace the image that it shares. */
const IMAGE_KEYS = /^(base_image|image_|mirror_list|extra_repositor|ccache|makepkg_conf|share_proxy)/;
const inUse = new Set();

/**
 * Lets the process that will use `folder` find the builder image of an earlier test, by giving it that
 * test's owner id. Files that run at the same time get different ids, or they would sweep each other's
 * containers. Returns the function that ends the use, which leaves nothing on the engine but the image.
 */
export function shareBuilder(folder, settings = {}) {
  // Outside the rig, the image would stay on someone's own engine.
  const pool = process.env.RIG_GATEWAY && process.env.VITEST_POOL_ID;
  const idFile = join(folder, 'id');
  if (!pool || existsSync(idFile) || Object.keys(settings).some((key) => IMAGE_KEYS.test(key))) {
    return () => removeOwned(idFile, ['container', 'volume', 'image']);
  }
  let number = Number(pool) * 100;
  while (inUse.has(number)) number++;
  inUse.add(number);
  mkdirSync(folder, { recursive: true });
  writeFileSync(idFile, `${String(number).padStart(12, '0')}\n`);
  return async () => {
    await removeOwned(idFile, ['container', 'volume']);
    inUse.delete(number);
  };
}

/** Removes the objects of these kinds that the owner in `idFile` made on the engine. */
export async function removeOwned(idFile, kinds) {
  if (!existsSync(idFile)) return;
  const filter = `label=vieter.owner=${readFileSync(idFile, 'utf8').trim()}`;
  for (const kind of kinds) {
    const all = kind === 'container' ? ['--all'] : [];
    const ids = await dockerLines(kind, 'ls', '--quiet', '--filter', filter, ...all);
    if (ids.length > 0) await run('docker', [kind, 'rm', '--force', ...ids]);
  }
}
