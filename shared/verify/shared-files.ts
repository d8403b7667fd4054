import type { Lookups } from './check.js';
import type { Package } from './facts.js';
import { PathMatcher, pathAt } from './path-hashes.js';

export type HashedPackage = [Package, Uint8Array];

/**
 * Answers the questions about files for `wanted`, in one pass over `all`. `pathsOf` is only called for a
 * package of `wanted` that shares a file.
 */
export function findSharedFiles(
  wanted: HashedPackage[],
  all: Iterable<HashedPackage>,
  pathsOf: (one: Package) => string[],
): Pick<Lookups, 'sharesFilesWith' | 'sharedPath'> {
  const matcher = new PathMatcher<Package>();
  const shared = new Map<Package, Map<Package, number>>();
  for (const [one, hashes] of wanted) {
    matcher.add(one, hashes);
    shared.set(one, new Map());
  }
  for (const [other, hashes] of wanted.length > 0 ? all : []) {
    for (const [one, index] of matcher.match(hashes) ?? []) shared.get(one)?.set(other, index);
  }
  return {
    sharesFilesWith: (one) => [...(shared.get(one)?.keys() ?? [])],
    sharedPath: (one, other) => pathAt(pathsOf(one), shared.get(one)?.get(other) ?? 0),
  };
}
