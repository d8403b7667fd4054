import type { Check, Comparison, Finding } from './check.js';
import type { Package } from './facts.js';
import { labelOf } from './health.js';
import type { RepoView } from './repo-view.js';

/** Debug packages often share source files and build ids, and no system has them by default. */
const isDebug = ({ name }: Package): boolean => name.endsWith('-debug');

/** Finds the pairs of packages that have the same file and declare no conflict. */
export const checkFiles: Check = (comparison) => {
  const { after, members, sharesFilesWith, sharedPath } = comparison;
  return [...members].flatMap((affected) =>
    sharesFilesWith(affected)
      .filter((other) => after.has(other) && !isDebug(other) && !isDebug(affected))
      .filter((other) => !(members.has(other) && other.name < affected.name))
      .filter((other) => fitTogether(after, affected, other))
      .map(
        (other): Finding => ({
          affected,
          other,
          subject: `file ${other.name}`,
          text: `${labelOf(affected)} and ${labelOf(other)} both have /${sharedPath(affected, other)}, and declare no conflict`,
          isWorse: isWorse(affected, other, comparison),
        }),
      ),
  );
};

/** Whether pacman, going by their metadata, would let one system have both. */
function fitTogether(view: RepoView, one: Package, other: Package): boolean {
  const resolver = view.resolverFor(one.repo);
  const replaces = (a: Package, b: Package): boolean =>
    a.replaces.some((relation) => resolver.candidatesFor(relation).includes(b));
  if (one.name === other.name || replaces(one, other) || replaces(other, one)) return false;
  return resolver.resolve(one, other).problems.every(({ kind }) => kind !== 'conflict');
}

/** Whether the upgrade of a client that works now would end up with both packages. */
function isWorse(one: Package, other: Package, comparison: Comparison): boolean {
  const { before, after, members, predecessorOf, sharesFilesWith } = comparison;
  /** What a client may have now, if its upgrade brings `wanted`: an earlier version, or a new dependent. */
  const bringers = (wanted: Package): Package[] =>
    (members.has(wanted) ? [...members] : [wanted, ...members])
      .filter((member) => member === wanted || after.resolve(member).packages.get(wanted.name) === wanted)
      .flatMap((member) => predecessorOf(member) ?? []);
  const worked = (a: Package, b: Package): boolean => {
    const installed = before.resolverFor(one.repo).resolve(a, b).packages;
    const [oldOne, oldOther] = [installed.get(one.name), installed.get(other.name)];
    const clashed = oldOne && oldOther && sharesFilesWith(oldOne).includes(oldOther);
    return !clashed && (a === b || fitTogether(before, a, b));
  };
  const others = bringers(other);
  return bringers(one).some((a) => others.some((b) => worked(a, b)));
}
