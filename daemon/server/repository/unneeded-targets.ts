import { targetName } from '../../../shared/api/target-name.js';
import type { Target } from '../../../shared/api/types.js';
import { namesOffered, parseRelation } from '../../../shared/pacman/dependency.js';
import { groupBy, groupByEach } from '../../../shared/util/group.js';

/** What a package in a database says of others. */
export interface PackageRelations {
  name: string;
  /** The id of the target that owns it, or 0. */
  owner: number;
  provides: string[];
  depends: string[];
  /** `makedepends` and `checkdepends`. */
  buildDepends: string[];
}

/**
 * The targets that were added as dependencies, and that nothing needs. `isUpToDate` tells whether a target's
 * published packages come from its newest recipe. If they don't, it keeps what was added for it.
 */
export function unneededTargets(
  targets: Target[],
  packages: PackageRelations[],
  isUpToDate: (target: Target) => boolean,
): Target[] {
  const dependencies = targets.filter(({ needed_by }) => needed_by);
  const packagesOf = groupBy(packages, ({ owner }) => owner);
  const offering = groupByEach(dependencies, (target) => [
    targetName(target),
    ...(packagesOf.get(target.id) ?? []).flatMap(namesOffered),
  ]);
  const addedFor = groupBy(dependencies, ({ needed_by }) => needed_by);

  const needed = new Set(targets.filter(({ needed_by }) => !needed_by));
  const keep = (found: Target[] = []): void => {
    for (const target of found) needed.add(target);
  };
  const keepProviders = (relations: string[]): void => {
    for (const text of relations) keep(offering.get(parseRelation(text).name));
  };
  // A package with no target is never built again, but clients still install it.
  for (const { depends } of packagesOf.get(0) ?? []) keepProviders(depends);
  // The loop also visits the targets that it adds.
  for (const target of needed) {
    const own = packagesOf.get(target.id) ?? [];
    for (const { depends, buildDepends } of own) keepProviders([...depends, ...buildDepends]);
    if (own.length === 0 || !isUpToDate(target)) keep(addedFor.get(targetName(target)));
  }
  return dependencies.filter((target) => !needed.has(target));
}
