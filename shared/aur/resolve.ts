import { type Provider, parseRelation, type Relation, satisfies } from '../pacman/dependency.js';
import type { Aur, AurPackage } from './rpc.js';

export interface WantedBase {
  base: string;
  /** One of the base's packages. */
  found: AurPackage;
  /** The package that depends on it, or undefined if it was asked for. */
  neededBy?: AurPackage;
}

export interface ResolvedBases {
  /** Each package base once, dependencies first. */
  bases: WantedBase[];
  /** Dependencies that nothing provides. */
  unmet: { dependency: string; neededBy: string }[];
}

/** A popular virtual name has hundreds of providers; the choice is among the first. */
const MOST_PROVIDERS = 50;

const asProvider = (found: AurPackage): Provider => ({
  name: found.Name,
  version: found.Version,
  provides: found.Provides,
});
const dependenciesOf = (found: AurPackage): string[] => [
  ...new Set([...found.Depends, ...found.MakeDepends, ...found.CheckDepends]),
];
const isVcs = (found: AurPackage): boolean => /-(git|hg|svn|bzr)$/.test(found.Name);

/**
 * Finds the package bases of `asked`. With `available`, it adds the dependencies that those packages don't meet,
 * and calls it only if there are dependencies. Each level of them takes one batch of requests.
 */
export async function resolveBases(
  aur: Aur,
  asked: AurPackage[],
  available?: () => Promise<Provider[]>,
): Promise<ResolvedBases> {
  const chosen = new Map<AurPackage, { neededBy?: AurPackage; dependencies: AurPackage[] }>(
    asked.map((found) => [found, { dependencies: [] }]),
  );
  const unmet: ResolvedBases['unmet'] = [];
  let present: Provider[] | undefined;
  for (let level = available ? asked : []; level.length > 0; ) {
    const wants = level.flatMap((by) =>
      dependenciesOf(by).map((text) => ({
        by,
        text,
        wanted: parseRelation(text),
      })),
    );
    if (wants.length > 0) present ??= await available?.();
    const open = wants.filter(({ wanted }) => !present?.some((provider) => satisfies(provider, wanted)));
    const among = (wanted: Relation): AurPackage | undefined =>
      [...chosen.keys()].find((found) => mayMeet(found, wanted));
    // A provider that itself needs the dependent can't be built first. The package of that very name may be.
    const usable = (wanted: Relation, by: AurPackage): AurPackage | undefined =>
      [...chosen.keys()].find(
        (found) => mayMeet(found, wanted) && (found.Name === wanted.name || !leadsTo(found, by, among)),
      );
    const byName = await aur.info(
      open.filter(({ wanted, by }) => !usable(wanted, by)).map(({ wanted }) => wanted.name),
    );

    level = [];
    for (const { by, text, wanted } of open) {
      const found =
        usable(wanted, by) ??
        namedAmong(byName, wanted) ??
        among(wanted) ??
        (await bestProvider(aur, wanted));
      if (!found) {
        unmet.push({ dependency: text, neededBy: by.Name });
        continue;
      }
      chosen.get(by)?.dependencies.push(found);
      if (chosen.has(found)) continue;
      chosen.set(found, { neededBy: by, dependencies: [] });
      level.push(found);
    }
  }

  const bases = new Map<string, WantedBase>();
  const seen = new Set<AurPackage>();
  const visit = (found: AurPackage): void => {
    if (seen.has(found)) return;
    seen.add(found);
    const { neededBy, dependencies = [] } = chosen.get(found) ?? {};
    dependencies.forEach(visit);
    const base = found.PackageBase;
    const isAskedFor = asked.some(({ PackageBase }) => PackageBase === base);
    // Setting a key again keeps its place in the map.
    bases.set(base, { base, found, neededBy: isAskedFor ? undefined : neededBy });
  };
  asked.forEach(visit);
  return { bases: [...bases.values()], unmet };
}

/** The AUR's package for each of `wanted` that it can meet: the one of that name, or else the best provider. */
export async function findProviders(aur: Aur, wanted: Relation[]): Promise<Map<Relation, AurPackage>> {
  const byName = await aur.info(wanted.map(({ name }) => name));
  const providers = new Map<Relation, AurPackage>();
  for (const one of wanted) {
    const found = namedAmong(byName, one) ?? (await bestProvider(aur, one));
    if (found) providers.set(one, found);
  }
  return providers;
}

const namedAmong = (packages: AurPackage[], wanted: Relation): AurPackage | undefined =>
  packages.find((found) => found.Name === wanted.name && mayMeet(found, wanted));

/** Whether `start` is `end`, or depends on it at any depth. */
function leadsTo(
  start: AurPackage,
  end: AurPackage,
  meet: (wanted: Relation) => AurPackage | undefined,
): boolean {
  const reached = new Set([start]);
  for (const found of reached) {
    for (const text of dependenciesOf(found)) reached.add(meet(parseRelation(text)) ?? start);
  }
  return reached.has(end);
}

/** Ignores version bounds for a VCS package, whose AUR version is stale, and for a soname, which has none yet. */
function mayMeet(found: AurPackage, wanted: Relation): boolean {
  const unbounded = isVcs(found) || wanted.name.endsWith('.so');
  return satisfies(asProvider(found), unbounded ? { ...wanted, operator: '' } : wanted);
}

/** The most popular package that provides `wanted`, and a release rather than a VCS package. */
async function bestProvider(aur: Aur, wanted: Relation): Promise<AurPackage | undefined> {
  // The RPC refuses a shorter word.
  if (wanted.name.length < 2) return undefined;
  const rank = (a: AurPackage, b: AurPackage): number =>
    Number(isVcs(a)) - Number(isVcs(b)) || b.Popularity - a.Popularity;
  const hits = (await aur.search(wanted.name, 'provides')).sort(rank).slice(0, MOST_PROVIDERS);
  return (await aur.info(hits.map(({ Name }) => Name))).sort(rank).find((found) => mayMeet(found, wanted));
}
