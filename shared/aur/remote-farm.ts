import { unlessAbsent } from '../api/answers.js';
import { type ApiClient, pathOf } from '../api/client.js';
import { rereadIfDamaged } from '../api/damaged-database.js';
import { serverHasReview } from '../api/reviews.js';
import { addTarget, allTargets, editTarget } from '../api/targets.js';
import { repositoriesFor } from '../config/arch-keys.js';
import type { AurConfig } from '../config/keys/aur.js';
import { readDatabase } from '../pacman/database-reader.js';
import type { Provider } from '../pacman/dependency.js';
import type { AurFarm } from './add.js';
import { officialPackages } from './official.js';
import { Aur } from './rpc.js';

/** The farm behind a server's API. */
export const remoteFarm = (client: ApiClient, config: AurConfig): AurFarm => ({
  aur: new Aur(config.aur_url),
  targets: () => allTargets(client),
  available: async (repo, arch = config.arch[0]) => [
    ...(await rereadIfDamaged(() => publishedIn(client, repo, arch))),
    ...(await officialPackages(repositoriesFor(config, arch), arch)),
  ],
  isOurs: async () => (await client.dialect()) === 'vieter-ts',
  hasReview: () => serverHasReview(client),
  addTarget: (fields) => addTarget(client, fields),
  editTarget: (id, fields) => editTarget(client, id, fields),
});

async function publishedIn(client: ApiClient, repo: string, arch: string): Promise<Provider[]> {
  const database = await unlessAbsent(client.download(pathOf(repo, arch, `${repo}.db`)));
  const packages: Provider[] = [];
  for await (const entry of database ? readDatabase(database.body) : []) packages.push(entry);
  return packages;
}
