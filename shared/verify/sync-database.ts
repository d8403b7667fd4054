import { nameIn, namesOffered } from '../pacman/dependency.js';
import type { Package } from './facts.js';

/** The packages of one repo, indexed. It never changes. */
export class SyncDatabase {
  readonly #byName: Map<string, Package>;
  #providers: Map<string, Package[]> | undefined;
  #dependents: Map<string, Package[]> | undefined;

  constructor(packages: Package[]) {
    this.#byName = new Map(packages.map((one) => [one.name, one]));
  }

  get packages(): Package[] {
    return [...this.#byName.values()];
  }

  get(name: string): Package | undefined {
    return this.#byName.get(name);
  }

  /** The packages with `name` in their `provides`, sorted by their own names, as pacman offers them. */
  providersOf(name: string): Package[] {
    this.#providers ??= this.#indexBy((one) => namesOffered(one).slice(1));
    return this.#providers.get(name)?.toSorted((a, b) => (a.name < b.name ? -1 : 1)) ?? [];
  }

  dependentsOf(name: string): Package[] {
    this.#dependents ??= this.#indexBy(({ depends }) => depends.map(nameIn));
    return this.#dependents.get(name) ?? [];
  }

  #indexBy(namesOf: (one: Package) => string[]): Map<string, Package[]> {
    const index = new Map<string, Package[]>();
    for (const one of this.#byName.values()) {
      for (const name of namesOf(one)) {
        const list = index.get(name);
        if (!list) index.set(name, [one]);
        else if (list.at(-1) !== one) list.push(one);
      }
    }
    return index;
  }
}
