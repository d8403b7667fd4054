import { itemsOf } from '../../../shared/api/target-field.js';
import { namesOffered } from '../../../shared/pacman/dependency.js';
import { isFailure, type RecipeInfo } from '../../builder/job.js';
import type { Run } from '../run.js';
import type { ScheduledTarget, TargetRegistry } from '../state/target-registry.js';
import { type Candidate, type Edge, edgesOf } from './build-order.js';
import type { Existing } from './choose-offers.js';

export interface Node extends Candidate {
  id: number;
}

/** A recipe that was never read is taken to make one package, named like its target. */
const guessFor = (name: string): RecipeInfo => ({
  ...{ base: name, version: '', dynamicVersion: true, archs: [], sources: [], pgpKeys: [] },
  ...{ buildDepends: [], checkDepends: [], packages: [{ name, any: false, depends: [], provides: [] }] },
});

/** Says which targets provide a run's dependencies, by the newest metadata that is known of each. */
export class DependencyGraph {
  readonly #registry: TargetRegistry;
  readonly #runs: ReadonlyMap<number, Run>;
  /** For each name, the ids of the targets that offer it, or once did. */
  readonly #offering = new Map<string, number[]>();

  constructor(registry: TargetRegistry, runs: ReadonlyMap<number, Run>) {
    this.#registry = registry;
    this.#runs = runs;
  }

  /** Call it whenever a target's metadata may be new. */
  note(id: number): void {
    for (const name of this.nodeOf(id)?.info.packages.flatMap(namesOffered) ?? []) {
      const ids = this.#offering.get(name) ?? [];
      if (!ids.includes(id)) this.#offering.set(name, [...ids, id]);
    }
  }

  isOffered(name: string): boolean {
    return this.#offering.has(name);
  }

  nodeOf(id: number): Node | undefined {
    const run = this.#runs.get(id);
    const scheduled: ScheduledTarget | undefined = run ?? this.#registry.get(id);
    if (!scheduled) return undefined;
    const { name, repo, rebuild_on } = scheduled.target;
    const info = (run?.recipe ?? scheduled.state.recipe)?.info ?? guessFor(name);
    // An unread recipe may have another version by now, so version bounds are ignored, as for a pkgver().
    return {
      id,
      repo,
      watches: itemsOf(rebuild_on),
      info: run && !run.isRead ? { ...info, dynamicVersion: true } : info,
    };
  }

  /** The edges to the providers that are being run, or whose last run failed. */
  edgesOf({ target }: Run, existing: Existing): Edge<Node>[] {
    const node = this.nodeOf(target.id);
    if (!node) return [];
    const matters = (id: number): boolean =>
      this.#runs.has(id) || isFailure(this.#registry.get(id)?.state.lastOutcome);
    const mayOffer = (name: string): Node[] =>
      (this.#offering.get(name) ?? [])
        .filter(matters)
        .flatMap((id) => (id === target.id ? node : (this.nodeOf(id) ?? [])));
    return edgesOf(node, mayOffer, existing);
  }
}
