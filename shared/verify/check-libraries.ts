import { isInSearchPath, libraryAt } from '../pacman/libraries.js';
import type { Check, Comparison, Finding } from './check.js';
import type { Package } from './facts.js';
import {
  describeBreakage,
  describeMissingLibrary,
  labelOf,
  missingLibrariesOf,
  pathsOfLibrary,
  suppliersOf,
} from './health.js';

/** Finds the packages that lose a library which came from their `depends`. */
export const checkLibraries: Check = (comparison) => {
  const { before, after, members } = comparison;
  const dropped = droppedLibraries(comparison);
  return comparison.affected.flatMap((affected) => {
    const old = comparison.predecessorOf(affected);
    const suspects = (affected.needs ?? []).filter((library) => dropped.has(library));
    const losses = new Map([
      ...(old ? suspects.flatMap((library) => lossOf(library, old, affected, comparison)) : []),
      // A member may also have been built against a library that its dependencies don't have yet.
      ...(members.has(affected) ? missingLibrariesOf(after, affected) : []),
    ]);
    return [...losses].map(
      ([library, provider]): Finding => ({
        affected,
        subject: `library ${library}`,
        text: after.has(provider)
          ? describeMissingLibrary(affected, library, provider)
          : `${labelOf(affected)} needs ${library}, which leaves with ${provider.name}`,
        isWorse: old !== undefined && !(members.has(affected) && describeBreakage(before, old)),
        cause: [...members].find((one) => one === provider || one.base === provider.base),
        lost: [library, provider.name],
      }),
    );
  });
};

/** The libraries that the set takes away from where they were. */
export function droppedLibraries({ before, members, removed }: Comparison): Set<string | undefined> {
  const moved = [...members].flatMap((one) => {
    const kept = new Set(one.libraries);
    return (
      before
        .resolverFor(one.repo)
        .find(one.name)
        ?.libraries?.filter((path) => !kept.has(path)) ?? []
    );
  });
  return new Set([...moved, ...removed.flatMap(({ libraries = [] }) => libraries)].map(libraryAt));
}

/** The library with the new version of its supplier, if `old` had it and `affected` does not. */
function lossOf(
  library: string,
  old: Package,
  affected: Package,
  { before, after }: Comparison,
): [string, Package][] {
  const installed = [...after.resolve(affected).packages.values()];
  for (const supplier of suppliersOf(before.resolve(old).packages.values(), library)) {
    // A client keeps the supplier installed, even if nothing depends on it any more.
    const upgraded = after.resolverFor(affected.repo).find(supplier.name);
    const paths = [...installed, upgraded].flatMap((one) => (one ? pathsOfLibrary(one, library) : []));
    // Neither a private copy nor a 32-bit one stands in for a library in the linker's search path.
    const shared = pathsOfLibrary(supplier, library).filter(isInSearchPath);
    if (paths.length === 0 || !shared.every((path) => paths.includes(path)))
      return [[library, upgraded ?? supplier]];
  }
  return [];
}
