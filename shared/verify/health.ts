import { nameIn } from '../pacman/dependency.js';
import { libraryAt } from '../pacman/libraries.js';
import type { Package } from './facts.js';
import type { RepoView } from './repo-view.js';
import type { Problem } from './resolver.js';

// Whether one package works for a client that has one view of the repos.

const libraryIndexes = new WeakMap<string[], Map<string, string[]>>();

/** The paths at which a package ships a library. */
export function pathsOfLibrary({ libraries }: Package, library: string): string[] {
  if (!libraries?.length) return [];
  let index = libraryIndexes.get(libraries);
  if (!index) {
    index = new Map();
    for (const path of libraries) {
      const name = libraryAt(path) ?? '';
      index.set(name, [...(index.get(name) ?? []), path]);
    }
    libraryIndexes.set(libraries, index);
  }
  return index.get(library) ?? [];
}

export const suppliersOf = (packages: Iterable<Package>, library: string): Package[] =>
  [...packages].filter((one) => pathsOfLibrary(one, library).length > 0);

/** Why pacman would refuse `one`. With no distribution, it is assumed to have each name that `farm` lacks. */
export function installProblemsOf(view: RepoView, one: Package, farm = view): Problem[] {
  const isKnown = (name: string): boolean =>
    view.hasDistribution || [view, farm].some((some) => some.resolverFor(one.repo).candidatesFor(name)[0]);
  return view
    .resolve(one)
    .problems.filter((problem) => problem.kind !== 'unmet' || isKnown(nameIn(problem.dependency)));
}

/** The libraries that `one` got from one of its dependencies, and that none of them ships. */
export function missingLibrariesOf(view: RepoView, one: Package): [library: string, provider: Package][] {
  if (!one.linked?.length) return [];
  const { packages } = view.resolve(one);
  return one.linked.flatMap(([library, name]): [string, Package][] => {
    const provider = packages.get(name);
    if (!provider?.libraries || pathsOfLibrary(provider, library).length > 0) return [];
    return suppliersOf(packages.values(), library).length > 0 ? [] : [[library, provider]];
  });
}

/** Says why a package can't be installed or can't run, if that is so. */
export function describeBreakage(view: RepoView, one: Package, farm = view): string | undefined {
  const [problem] = installProblemsOf(view, one, farm);
  if (problem) return describeProblem(view, one, problem);
  // A program fails too if a library that it loads lacks one of its own.
  const { packages } = view.resolve(one);
  const loaded = new Set([one]);
  for (const user of loaded) {
    const [[library, provider] = []] = missingLibrariesOf(view, user);
    if (library && provider) return describeMissingLibrary(user, library, provider);
    for (const needed of user.needs ?? []) {
      for (const supplier of suppliersOf(packages.values(), needed))
        if (view.isInFarm(supplier)) loaded.add(supplier);
    }
  }
  return undefined;
}

export const labelOf = ({ name, version }: Package): string => `${name} ${version}`;

export const describeMissingLibrary = (user: Package, library: string, provider: Package): string =>
  `${labelOf(user)} needs ${library}, which ${labelOf(provider)} does not ship`;

export function describeProblem(view: RepoView, one: Package, problem: Problem): string {
  const start = `${labelOf(one)} can't be installed`;
  if (problem.kind === 'conflict')
    return `${start}: ${labelOf(problem.by)} conflicts with ${labelOf(problem.other)}`;
  const [offered] = view.resolverFor(one.repo).candidatesFor(nameIn(problem.dependency));
  const instead = offered ? `and gets ${labelOf(offered)}` : 'which no repository has';
  return `${start}: ${problem.by === one ? 'it' : problem.by.name} needs ${problem.dependency}, ${instead}`;
}
