import { unlessAbsent } from '../api/answers.js';
import { type ApiClient, pathOf } from '../api/client.js';
import { rereadIfDamaged } from '../api/damaged-database.js';
import { addTarget, allTargets } from '../api/targets.js';
import type { AurConfig } from '../config/keys/aur.js';
import { readDatabase } from '../pacman/database-reader.js';
import type { Provider } from '../pacman/dependency.js';
import { officialPackages } from './official.js';
import { type Resolution, resolveBases, type WantedBase } from './resolve.js';
import { Aur } from './rpc.js';

interface Addition extends WantedBase {
  url: string;
  action: 'added' | 'would add' | 'present';
  /** The target's, where it is known. */
  id?: number;
}

export interface AddOptions {
  deps: boolean;
  dryRun?: boolean;
  /** Comma-separated. */
  arch?: string;
  schedule?: string;
}

/** Adds AUR packages to `repo` as targets. All look-ups come first, and adding again changes nothing. */
export async function addFromAur(
  client: ApiClient,
  config: AurConfig,
  repo: string,
  names: string[],
  options: AddOptions,
): Promise<{ additions: Addition[]; unmet: Resolution['unmet'] }> {
  const aur = new Aur(config.aur_url);
  const arch = options.arch?.split(',')[0] ?? config.arch;
  const plain = (url: string): string => url.replace(/(\.git)?\/*$/, '');
  const existing = new Map(
    (await allTargets(client))
      .filter((target) => target.repo === repo)
      .map(({ url, id }) => [plain(url), id]),
  );
  const available = async (): Promise<Provider[]> => [
    ...(await rereadIfDamaged(() => publishedIn(client, repo, arch))),
    ...(await officialPackages(config, arch)),
  ];
  const { bases, unmet } = await resolveBases(aur, names, options.deps ? available : undefined);

  const additions: Addition[] = [];
  for (const wanted of bases) {
    const url = aur.cloneUrl(wanted.base);
    const id = existing.get(plain(url));
    if (id !== undefined || options.dryRun) {
      additions.push({ ...wanted, url, id, action: id === undefined ? 'would add' : 'present' });
    } else {
      const fields = { kind: 'git', url, repo, arch: options.arch, schedule: options.schedule };
      additions.push({ ...wanted, url, id: await addTarget(client, fields), action: 'added' });
    }
  }
  return { additions, unmet };
}

async function publishedIn(client: ApiClient, repo: string, arch: string): Promise<Provider[]> {
  const database = await unlessAbsent(client.download(pathOf(repo, arch, `${repo}.db`)));
  const packages: Provider[] = [];
  for await (const entry of database ? readDatabase(database.body) : []) packages.push(entry);
  return packages;
}
