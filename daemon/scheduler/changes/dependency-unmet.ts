import { nameIn, type Provider, parseRelation, satisfies } from '../../../shared/pacman/dependency.js';
import { providersIn } from '../../../shared/pacman/providers.js';
import { stagedWith } from '../state/staged-record.js';
import type { ChangeDetector, LateCheck } from './detector.js';

/** Finds dependencies of the target's packages that no repository meets any more, such as a pinned kernel. */
export const dependencyUnmet: ChangeDetector<LateCheck> = async ({
  scheduled,
  record,
  repoIndex,
  survey,
  repos,
}) => {
  const { target, state } = scheduled;
  const { own, packages: staged } = await stagedWith(scheduled, repoIndex);
  const listing = await repoIndex.packages(target.repo);
  const packages = own?.packages ?? record.packages.flatMap(({ name }) => listing.get(name) ?? []);
  const dependencies = new Set(packages.flatMap(({ depends }) => depends));
  for (const known of record.unmet ?? []) dependencies.delete(known);
  if (dependencies.size === 0) return undefined;

  const listings = await Promise.all([...repos].map((repo) => repoIndex.packages(repo)));
  const inFarm = (dependency: string): Provider[] => [
    ...staged,
    ...listings.flatMap((one) => providersIn(one, nameIn(dependency))),
  ];
  const meets = (offers: Provider[], dependency: string): boolean =>
    offers.some((one) => satisfies(one, parseRelation(dependency)));
  const outside = [...dependencies].filter((dependency) => !meets(inFarm(dependency), dependency));
  if (outside.length === 0) return undefined;

  await survey.refreshIfStale(record.at);
  const distribution = survey.packagesSince(record.at);
  const builtWith = state.recipe?.info.buildDepends.map(nameIn) ?? [];
  const unmet = outside.flatMap((dependency) => {
    const name = nameIn(dependency);
    const offers = [...inFarm(dependency), ...(distribution ? providersIn(distribution, name) : [])];
    if (meets(offers, dependency)) return [];
    // If no build ever saw the name, it is a plain mistake in the recipe, which a rebuild would repeat.
    const offered = offers.find((one) => meets([one], name));
    return offered || (distribution && builtWith.includes(name))
      ? [{ dependency, version: offered?.version }]
      : [];
  });
  if (unmet.length === 0) return undefined;
  return {
    reason: `no repository has ${unmet.map(({ dependency }) => dependency).join(', ')} any more`,
    unmet: unmet.map(({ dependency }) => dependency),
    causes: unmet.map(({ dependency, version = 'none' }) => `${dependency} ${version}`),
  };
};
