import { onTestFinished } from 'vitest';
import { startAur } from './aur.js';
import { serve } from './http.js';
import { databaseOf } from './sets.js';

/** Stand-ins for the AUR's RPC and a mirror that has `official`. `settings` point a server at them. */
export async function startAurAndMirror(packages, official = [{ name: 'glibc' }]) {
  const database = await databaseOf(official);
  const [aur, mirror] = [
    await startAur(packages),
    await serve((_request, response) => response.end(database)),
  ];
  onTestFinished(() => Promise.all([aur.close(), mirror.close()]));
  return { aur, mirror, settings: { aur_url: aur.address, mirror_list: `${mirror.address}/$repo/$arch` } };
}
