import { namesOffered, type Provider } from './dependency.js';

const indexes = new WeakMap<object, Map<string, Provider[]>>();

/** The packages that have or provide `name`. `packages` is by name, and must not change after the first call. */
export function providersIn(packages: ReadonlyMap<string, Provider>, name: string): Provider[] {
  let index = indexes.get(packages);
  if (!index) {
    index = new Map();
    for (const one of packages.values()) {
      for (const provided of namesOffered(one).slice(1))
        index.set(provided, [...(index.get(provided) ?? []), one]);
    }
    indexes.set(packages, index);
  }
  const named = packages.get(name);
  return [...(named ? [named] : []), ...(index.get(name) ?? [])];
}
