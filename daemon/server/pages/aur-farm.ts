import { LRUCache } from 'lru-cache';
import type { AurFarm } from '../../../shared/aur/add.js';
import type { Provider } from '../../../shared/pacman/dependency.js';
import { createTarget, updateTarget } from '../api/targets.js';
import { whenGone } from '../http/answers.js';
import { Params } from '../http/parameters.js';
import type { Services } from '../services.js';
import { EVERY_ROW } from '../store/state.js';
import type { PageContext } from './context.js';

/** The distribution's databases are some megabytes. A preview and the add after it share one download. */
const officialLists = new LRUCache<string, Provider[]>({ ttl: 5 * 60_000, ttlAutopurge: true });

async function official({ config }: Services, arch: string): Promise<Provider[]> {
  const { officialPackages } = await import('../../../shared/aur/official.js');
  const key = JSON.stringify([config.mirror_list, config.extra_repositories, arch]);
  const list = officialLists.get(key) ?? (await officialPackages(config, arch));
  if (!officialLists.has(key)) officialLists.set(key, list);
  return list;
}

/** Runs `work` with the AUR and this server. The AUR's client is loaded only by a server that uses it. */
export async function withAur<T>(
  { services, reply }: PageContext,
  work: (farm: AurFarm) => Promise<T>,
): Promise<T> {
  const { config, targets, repository } = services;
  const { Aur } = await import('../../../shared/aur/rpc.js');
  const aur = new Aur(config.aur_url, { signal: whenGone(reply.raw) });
  try {
    return await work({
      aur,
      targets: async () => targets.list({}, EVERY_ROW),
      available: async (repo, arch = config.default_arch) => [
        ...repository.queries.providers({ repo, arch }),
        ...(await official(services, arch)),
      ],
      isOurs: async () => true,
      hasReview: async () => true,
      addTarget: (fields) => createTarget(services, new Params(fields)),
      editTarget: (id, fields) => updateTarget(services, id, new Params(fields)),
    });
  } finally {
    await aur.close();
  }
}
