import { type Provider, type Relation, satisfies } from '../../../shared/pacman/dependency.js';
import { providersIn } from '../../../shared/pacman/providers.js';
import type { DeclaredPackage } from '../../../shared/pacman/srcinfo.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import type { RecipeInfo } from '../../builder/job.js';

/** A package that a target is about to build. */
export interface Offer {
  repo: string;
  info: RecipeInfo;
  declared: DeclaredPackage;
}

type Packages = ReadonlyMap<string, Provider>;

/** The packages that a build could install before any other build has run. */
export interface Existing {
  /** By repo. */
  published: ReadonlyMap<string, Packages | undefined>;
  /** Empty if they are not known. */
  distribution: Packages;
}

export const meets = (packages: Packages | undefined, wanted: Relation): boolean =>
  packages !== undefined && providersIn(packages, wanted.name).some((one) => satisfies(one, wanted));

/** The recipe that has a dependency. */
export interface Dependent {
  repo: string;
  /** The names of all its dependencies. */
  names: Set<string>;
}

/**
 * Those of `offers` among which a build of `dependent` will find `wanted`. There are none if it will take a
 * package that exists already. The ranks are those that images/builder/steps/plan.sh gives pacman.
 */
export function chooseOffers<T extends Offer>(
  offers: T[],
  wanted: Relation,
  dependent: Dependent,
  { published, distribution }: Existing,
): T[] {
  const fitting = offers.filter((offer) => mayMeet(offer, wanted));
  if (fitting.length === 0) return [];
  const isOwn = ({ repo }: Offer): boolean => repo === dependent.repo;
  const isNamed = ({ declared }: Offer): boolean => declared.name === wanted.name;
  const isPreferred = (offer: Offer): boolean => {
    const { info, declared } = offer;
    const theirs = distribution.get(declared.name);
    if (!theirs) return isOwn(offer) && dependent.names.has(declared.name);
    return isOwn(offer) && (info.dynamicVersion || compareVersions(info.version, theirs.version) >= 0);
  };
  const meetsByName = (one: Provider | undefined): boolean =>
    one !== undefined && satisfies({ ...one, provides: [] }, wanted);

  const ranks: (((offer: Offer) => boolean) | boolean)[] = [
    (offer) => isNamed(offer) && isPreferred(offer),
    meetsByName(distribution.get(wanted.name)),
    (offer) => isNamed(offer) && isOwn(offer),
    meetsByName(published.get(dependent.repo)?.get(wanted.name)),
    isNamed,
    isPreferred,
    meets(distribution, wanted),
    isOwn,
  ];
  for (const rank of ranks) {
    if (rank === true) return [];
    if (rank && fitting.some(rank)) return fitting.filter(rank);
  }
  return fitting;
}

/** Ignores version bounds where the version is not known before the build: with a pkgver(), or for a soname. */
function mayMeet({ info, declared }: Offer, wanted: Relation): boolean {
  if (info.dynamicVersion || (wanted.name.endsWith('.so') && declared.provides.includes(wanted.name)))
    return true;
  return satisfies({ ...declared, version: info.version }, wanted);
}
