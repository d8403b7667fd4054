import { parseRelation, satisfies } from '../pacman/dependency.js';
import { compareVersions } from '../pacman/version.js';
import type { Package } from './facts.js';
import type { SyncDatabase } from './sync-database.js';

export type Problem =
  { kind: 'unmet'; by: Package; dependency: string } | { kind: 'conflict'; by: Package; other: Package };

export interface Resolution {
  /** What would be installed, by name. */
  packages: Map<string, Package>;
  /** Empty if pacman would go ahead. */
  problems: Problem[];
}

/** In a repo, pacman judges a package of the wanted name by its own version, whatever it provides. */
function isFoundFor(one: Package, dependency: string): boolean {
  const wanted = parseRelation(dependency);
  return one.name !== wanted.name || satisfies({ ...one, provides: [] }, wanted);
}

/**
 * Chooses packages as `pacman -S --noconfirm` does on an empty system: depth first, by name before `provides`,
 * in the order of the repos, and never going back on a choice. A test compares it with pacman.
 */
export class Resolver {
  readonly #databases: SyncDatabase[];
  readonly #candidates = new Map<string, Package[]>();

  constructor(databases: SyncDatabase[]) {
    this.#databases = databases;
  }

  /** The package that `-Syu` would upgrade one of this name to. */
  find(name: string): Package | undefined {
    return this.candidatesFor(name).find((one) => one.name === name);
  }

  /** The packages that satisfy a relation, in pacman's order of preference. */
  candidatesFor(relation: string): Package[] {
    let found = this.#candidates.get(relation);
    if (!found) {
      const wanted = parseRelation(relation);
      const named = this.#databases.flatMap((database) => database.get(wanted.name) ?? []);
      const providers = this.#databases.flatMap((database) => database.providersOf(wanted.name));
      found = [
        ...named.filter((one) => satisfies({ ...one, provides: [] }, wanted)),
        ...providers.filter((one) => satisfies(one, wanted)),
      ].filter((one) => !this.#isUpgraded(one));
      this.#candidates.set(relation, found);
    }
    return found;
  }

  /** `pacman -S` would take an older namesake from a later repo, but the next `-Syu` would replace it. */
  #isUpgraded(one: Package): boolean {
    const first = this.#databases.find((database) => database.get(one.name))?.get(one.name);
    return first !== undefined && first !== one && compareVersions(first.version, one.version) > 0;
  }

  /** Unlike pacman, it goes on after a problem, so the result has all of them and all that can be met. */
  resolve(...targets: Package[]): Resolution {
    const packages = new Map<string, Package>();
    const problems: Problem[] = [];
    const isChosen = (one: Package): boolean => packages.get(one.name) === one;
    const add = (by: Package): void => {
      if (packages.has(by.name)) return;
      packages.set(by.name, by);
      for (const dependency of by.depends) {
        const candidates = this.candidatesFor(dependency);
        if (candidates.some(isChosen)) continue;
        const chosen =
          targets.find((target) => candidates.includes(target)) ??
          candidates.find((one) => !packages.has(one.name) && isFoundFor(one, dependency));
        if (chosen) add(chosen);
        else problems.push({ kind: 'unmet', by, dependency });
      }
    };
    for (const target of targets) add(target);
    return { packages, problems: [...problems, ...this.#settleConflicts(packages, targets)] };
  }

  /** Of two packages in conflict, pacman leaves out one that the other provides, if nothing then misses it. */
  #settleConflicts(packages: Map<string, Package>, targets: Package[]): Problem[] {
    const isChosen = (one: Package): boolean => packages.get(one.name) === one;
    const provides = (one: Package, { name }: Package): boolean => this.candidatesFor(name).includes(one);
    const problems: Problem[] = [];
    const leftOut = new Map<Package, Problem>();
    for (const by of packages.values()) {
      for (const relation of by.conflicts) {
        for (const other of this.candidatesFor(relation)) {
          if (other === by || !isChosen(other) || !isChosen(by)) continue;
          const loser = provides(by, other) ? other : provides(other, by) ? by : undefined;
          if (!loser || targets.includes(loser)) problems.push({ kind: 'conflict', by, other });
          else if (packages.delete(loser.name)) leftOut.set(loser, { kind: 'conflict', by, other });
        }
      }
    }
    for (const [loser, problem] of leftOut) {
      const isMissed = (dependency: string): boolean =>
        this.candidatesFor(dependency).includes(loser) && !this.candidatesFor(dependency).some(isChosen);
      if ([...packages.values()].some(({ depends }) => depends.some(isMissed))) problems.push(problem);
    }
    return problems;
  }
}
