import type { PackageHistory } from '../../../shared/api/types.js';
import { raiseRelease, sameUpstream } from '../../../shared/pacman/release.js';
import type { Srcinfo } from '../../../shared/pacman/srcinfo.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import type { BuildJob, NamedVersion } from '../job.js';
import type { RecipeMove } from './compare-with-published.js';

type Choice = { build: string } | { skip: string };

export const newest = (versions: string[]): string | undefined => versions.toSorted(compareVersions).at(-1);

/**
 * Decides whether to build what the recipe declares, and as which version. No version is ever used
 * twice, since a client that has the first file in its cache would fail the second one's checksum.
 * `histories` has one entry for each of the recipe's packages.
 */
export function chooseVersion(
  recipe: Pick<Srcinfo, 'version' | 'packages'>,
  histories: PackageHistory[],
  { rebuild, previous, used: usedBefore = [] }: Pick<BuildJob, 'rebuild' | 'previous' | 'used'>,
  { wentBackFrom, otherRelease }: Pick<RecipeMove, 'wentBackFrom' | 'otherRelease'> = { otherRelease: [] },
): Choice {
  const above = (version: string, other: string): boolean =>
    version !== '' && (other === '' || compareVersions(version, other) > 0);
  const covers = (version: string): boolean =>
    version !== '' && compareVersions(version, recipe.version) >= 0;
  /** Whether `version` is the recipe's version, with the same or a raised release. */
  const isThis = (version: string): boolean => covers(version) && sameUpstream(version, recipe.version);
  /** A release that was raised, to replace a recipe that went back, may pass one that the recipe has later. */
  const hasIt = ({ name, version }: PackageHistory): boolean =>
    covers(version) && !otherRelease.includes(name);
  const published = newest(histories.map(({ version }) => version).filter(Boolean));

  if (!rebuild?.forced && !wentBackFrom) {
    const withdrawn = histories.flatMap((history) =>
      history.withdrawn.filter((old) => isThis(old) && above(old, history.version)),
    );
    if (withdrawn.length > 0)
      return { skip: `${newest(withdrawn)} was withdrawn by a rollback, or dropped from staging.` };
    if (published && covers(published) && !isThis(published)) {
      return { skip: `The server has ${published}, which is newer than the recipe's ${recipe.version}.` };
    }
  }
  if (histories.every(hasIt)) {
    if (!rebuild) return { skip: `The server already has ${published}.` };
    if (rebuild.over && histories.every(({ version }) => above(version, rebuild.over))) {
      return { skip: `The server already has the rebuild, ${published}.` };
    }
  }

  // If another architecture's build published an `any` package, this build can use the same release.
  const isFirstBuild = histories.some(({ version }) => version === '');
  const isShared = (history: PackageHistory): boolean =>
    (!rebuild || (isFirstBuild && !rebuild.forced)) &&
    hasIt(history) &&
    recipe.packages.some(({ name, any }) => name === history.name && any);
  const versionsOf = (list: PackageHistory[]): string[] =>
    list.flatMap((history) => [history.version, ...history.published]).filter(isThis);
  const isOwn = ({ name }: NamedVersion): boolean => recipe.packages.some((one) => one.name === name);
  const used = [
    ...versionsOf(histories.filter((history) => !isShared(history))),
    ...[...previous, ...usedBefore.filter(isOwn)].map(({ version }) => version).filter(isThis),
  ];
  const highest = newest([...used, ...versionsOf(histories)]) ?? recipe.version;
  const build = used.length > 0 ? raiseRelease(highest) : highest;
  // A recipe that went back passes the earlier check, but the server refuses a replacement that a person dropped.
  const wasDropped = !rebuild?.forced && histories.some(({ withdrawn }) => withdrawn.includes(build));
  return wasDropped ? { skip: `${build} was dropped from staging.` } : { build };
}
