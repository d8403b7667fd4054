import { namesOffered } from '../pacman/dependency.js';
import type { Package } from './facts.js';
import { type Resolution, Resolver } from './resolver.js';
import { SyncDatabase } from './sync-database.js';

/** What one build changes in its repo. */
export interface Update {
  repo: string;
  packages: Package[];
  removes: string[];
}

/** The farm's repos and the distribution's for one architecture, as a client sees them at one moment. */
export class RepoView {
  readonly #farm: Map<string, SyncDatabase>;
  readonly #distribution: SyncDatabase[] | undefined;
  readonly #resolvers = new Map<string, Resolver>();
  readonly #resolutions = new Map<Package, Resolution>();

  /** `distribution` is in the order of pacman.conf, and undefined if it is not known. */
  constructor(farm: Map<string, SyncDatabase>, distribution: SyncDatabase[] | undefined) {
    this.#farm = farm;
    this.#distribution = distribution;
  }

  static of(farm: Package[], distribution: SyncDatabase[] | undefined): RepoView {
    const repos = [...new Set(farm.map(({ repo }) => repo))];
    const databaseOf = (name: string): SyncDatabase =>
      new SyncDatabase(farm.filter(({ repo }) => repo === name));
    return new RepoView(new Map(repos.map((name) => [name, databaseOf(name)])), distribution);
  }

  get hasDistribution(): boolean {
    return this.#distribution !== undefined;
  }

  get farmPackages(): Package[] {
    return [...this.#farm.values()].flatMap(({ packages }) => packages);
  }

  /** The farm's package of that repo and name. */
  get({ repo, name }: Pick<Package, 'repo' | 'name'>): Package | undefined {
    return this.#farm.get(repo)?.get(name);
  }

  isInFarm(one: Package): boolean {
    return this.get(one) === one;
  }

  has(one: Package): boolean {
    return this.isInFarm(one) || this.#distribution?.some((repo) => repo.get(one.name) === one) === true;
  }

  with(updates: Update[]): RepoView {
    const farm = new Map(this.#farm);
    for (const repo of new Set(updates.map((update) => update.repo))) {
      const own = updates.filter((update) => update.repo === repo);
      const removed = new Set(own.flatMap(({ removes }) => removes));
      const kept = farm.get(repo)?.packages.filter(({ name }) => !removed.has(name)) ?? [];
      farm.set(repo, new SyncDatabase([...kept, ...own.flatMap(({ packages }) => packages)]));
    }
    return new RepoView(farm, this.#distribution);
  }

  /** Has the repos in the order in which a build for `repo` has them: its own, the distribution, the rest. */
  resolverFor(repo: string): Resolver {
    let resolver = this.#resolvers.get(repo);
    if (!resolver) {
      const databases = (names: string[]): SyncDatabase[] =>
        names.flatMap((one) => this.#farm.get(one) ?? []);
      const others = [...this.#farm.keys()].filter((name) => name !== repo).sort();
      resolver = new Resolver([...databases([repo]), ...(this.#distribution ?? []), ...databases(others)]);
      this.#resolvers.set(repo, resolver);
    }
    return resolver;
  }

  /** Installs one of the farm's packages alone, since the packages of one build may conflict. */
  resolve(one: Package): Resolution {
    const resolution = this.#resolutions.get(one) ?? this.resolverFor(one.repo).resolve(one);
    // Only the few that are asked for again and again are worth their memory.
    if (this.#resolutions.size > 100) this.#resolutions.clear();
    this.#resolutions.set(one, resolution);
    return resolution;
  }

  /** The farm's packages that may depend on one of `packages`, directly or not. */
  dependentsOf(packages: Package[]): Package[] {
    const distribution = this.#distribution ?? [];
    const names = new Set(packages.flatMap(namesOffered));
    const found = new Set<Package>();
    for (const name of names) {
      // The distribution's packages depend only on names that it has, and indexing them takes time.
      const isKnown = distribution.some((repo) => repo.get(name) || repo.providersOf(name).length > 0);
      for (const database of [...this.#farm.values(), ...(isKnown ? distribution : [])]) {
        for (const dependent of database.dependentsOf(name)) {
          if (found.has(dependent)) continue;
          found.add(dependent);
          for (const offered of namesOffered(dependent)) names.add(offered);
        }
      }
    }
    return [...found].filter((one) => this.isInFarm(one));
  }
}
