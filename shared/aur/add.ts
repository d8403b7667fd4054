import type { Target } from '../api/types.js';
import { UserError } from '../errors.js';
import { packageNameProblem } from '../names.js';
import type { Provider } from '../pacman/dependency.js';
import { aurBaseOf } from './package-base.js';
import { type ResolvedBases, resolveBases } from './resolve.js';
import { AUR_REVIEW, cautionsAbout } from './review.js';
import type { Aur, AurPackage } from './rpc.js';

type FieldValues = Record<string, string | undefined>;

/** What adding needs of a farm. The command line reaches one through the API, and the pages are inside one. */
export interface AurFarm {
  aur: Aur;
  targets(): Promise<Target[]>;
  /** What a build for `repo` can install already. An undefined `arch` is the default one. */
  available(repo: string, arch: string | undefined): Promise<Provider[]>;
  /** Whether it stores the fields that Vieter's own server lacks. */
  isOurs(): Promise<boolean>;
  hasReview(): Promise<boolean>;
  addTarget(fields: FieldValues): Promise<number | undefined>;
  editTarget(id: number, fields: FieldValues): Promise<unknown>;
}

export interface Addition {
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
  /** The package bases that the user was shown. If any other is needed now, nothing is added. */
  onlyBases?: string[];
}

/** Adds AUR packages to `repo` as targets. All look-ups come first, and adding again changes nothing. */
export async function addFromAur(
  farm: AurFarm,
  repo: string,
  names: string[],
  options: AddOptions,
): Promise<{ additions: Addition[]; unmet: ResolvedBases['unmet']; unknown: string[] }> {
  const { aur } = farm;
  const existing = new Map(
    (await farm.targets())
      .filter((target) => target.repo === repo)
      .map((target) => [aurBaseOf(target.url, aur.url), target]),
  );
  const available = (): Promise<Provider[]> => farm.available(repo, options.arch?.split(',')[0]);
  const asked = await aur.info(names.filter((name) => !packageNameProblem(name)));
  const unknown = unknownAmong(names, asked);
  if (unknown.length > 0 && !options.skipUnknown) throw unknownNames(unknown);
  const { bases, unmet } = await resolveBases(aur, asked, options.deps ? available : undefined);

  const unseen = bases.find(({ base }) => options.onlyBases?.includes(base) === false);
  if (unseen) throw new UserError(`It now needs ${unseen.base} too, which you were not shown. Look again.`);

  const additions: Addition[] = [];
  const marksDependencies = await farm.isOurs();
  const review = options.review || ((await farm.hasReview()) ? AUR_REVIEW : undefined);
  for (const { base, found, neededBy } of bases) {
    const cautions = cautionsAbout(found, Date.now() / 1000);
    const url = aur.cloneUrl(base);
    const wanted = { base, neededBy: neededBy?.Name ?? '', url };
    const present = existing.get(base);
    if (present) {
      // Asking for a dependency by name keeps it from being pruned.
      if (present.needed_by && !neededBy && !options.dryRun)
        await farm.editTarget(present.id, { needed_by: '' });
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
      additions.push({ ...wanted, cautions, id: await farm.addTarget(fields), action: 'added' });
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
