import { unlessAbsent } from '../api/answers.js';
import { type ApiClient, pathOf } from '../api/client.js';
import { rereadIfDamaged } from '../api/damaged-database.js';
import { serverHasReview } from '../api/reviews.js';
import { addTarget, allTargets, editTarget } from '../api/targets.js';
import type { AurConfig } from '../config/keys/aur.js';
import { UserError } from '../errors.js';
import { packageNameProblem } from '../names.js';
import { readDatabase } from '../pacman/database-reader.js';
import type { Provider } from '../pacman/dependency.js';
import { officialPackages } from './official.js';
import { aurBaseOf } from './package-base.js';
import { type Resolution, resolveBases } from './resolve.js';
import { AUR_REVIEW, cautionsAbout } from './review.js';
import { Aur, type AurPackage } from './rpc.js';

interface Addition {
  base: string;
  /** The package that depends on it, or empty if it was asked for. */
  neededBy: string;
  url: string;
  action: 'added' | 'would add' | 'present';
  /** The target's, where it is known. */
  id?: number;
  /** Phrases such as "is an orphan", for a base that is no target yet. */
  cautions?: string[];
}

export interface AddOptions {
  deps: boolean;
  dryRun?: boolean;
  /** Comma-separated. */
  arch?: string;
  schedule?: string;
  review?: string;
  minAge?: string;
  /** Add the names that the AUR has, even if it lacks others. */
  skipUnknown?: boolean;
}

/** Adds AUR packages to `repo` as targets. All look-ups come first, and adding again changes nothing. */
export async function addFromAur(
  client: ApiClient,
  config: AurConfig,
  repo: string,
  names: string[],
  options: AddOptions,
): Promise<{ additions: Addition[]; unmet: Resolution['unmet']; unknown: string[] }> {
  const aur = new Aur(config.aur_url);
  const arch = options.arch?.split(',')[0] ?? config.arch;
  const existing = new Map(
    (await allTargets(client))
      .filter((target) => target.repo === repo)
      .map((target) => [aurBaseOf(target.url, config.aur_url), target]),
  );
  const available = async (): Promise<Provider[]> => [
    ...(await rereadIfDamaged(() => publishedIn(client, repo, arch))),
    ...(await officialPackages(config, arch)),
  ];
  const asked = await aur.info(names.filter((name) => !packageNameProblem(name)));
  const unknown = unknownAmong(names, asked);
  if (unknown.length > 0 && !options.skipUnknown) throw unknownNames(unknown);
  const { bases, unmet } = await resolveBases(aur, asked, options.deps ? available : undefined);

  const additions: Addition[] = [];
  const marksDependencies = (await client.dialect()) === 'vieter-ts';
  const review = options.review || ((await serverHasReview(client)) ? AUR_REVIEW : undefined);
  for (const { base, found, neededBy } of bases) {
    const cautions = cautionsAbout(found, Date.now() / 1000);
    const url = aur.cloneUrl(base);
    const wanted = { base, neededBy: neededBy?.Name ?? '', url };
    const present = existing.get(base);
    if (present) {
      // Asking for a dependency by name keeps it from being pruned.
      if (present.needed_by && !neededBy && !options.dryRun)
        await editTarget(client, present.id, { needed_by: '' });
      additions.push({ ...wanted, id: present.id, action: 'present' });
    } else if (options.dryRun) {
      additions.push({ ...wanted, cautions, action: 'would add' });
    } else {
      const needed_by = marksDependencies ? neededBy?.PackageBase : undefined;
      const fields = {
        kind: 'git',
        url,
        repo,
        arch: options.arch,
        schedule: options.schedule,
        needed_by,
        review,
        min_age: options.minAge,
      };
      additions.push({ ...wanted, cautions, id: await addTarget(client, fields), action: 'added' });
    }
  }
  return { additions, unmet, unknown };
}

export const unknownNames = (names: string[]): UserError =>
  new UserError(`The AUR has no package named ${names.join(', ')}. Look for it with \`vieter aur search\`.`);

/** makepkg makes a `-debug` package beside a base's own, so a machine lists it though the AUR does not. */
function unknownAmong(names: string[], found: AurPackage[]): string[] {
  const known = new Set(found.flatMap(({ Name, PackageBase }) => [Name, `${PackageBase}-debug`]));
  return [...new Set(names)].filter((name) => !known.has(name));
}

async function publishedIn(client: ApiClient, repo: string, arch: string): Promise<Provider[]> {
  const database = await unlessAbsent(client.download(pathOf(repo, arch, `${repo}.db`)));
  const packages: Provider[] = [];
  for await (const entry of database ? readDatabase(database.body) : []) packages.push(entry);
  return packages;
}
