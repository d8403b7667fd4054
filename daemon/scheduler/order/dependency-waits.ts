import { unlessAborted } from '../../../shared/util/abort.js';
import { isFailure } from '../../builder/job.js';
import type { DistributionSurvey } from '../changes/distribution-survey.js';
import type { ArchContext } from '../context.js';
import { needsBuild, type Run } from '../run.js';
import type { ScheduledTarget, TargetRegistry } from '../state/target-registry.js';
import type { Listing } from '../sync/repo-index.js';
import { planOrder } from './build-order.js';
import type { Existing } from './choose-offers.js';
import { DependencyGraph } from './dependency-graph.js';
import { setPriorities } from './priorities.js';

interface OrderContext extends ArchContext {
  registry: TargetRegistry;
  survey: DistributionSurvey;
  /** The runs of all passes, by the target's id. */
  runs: ReadonlyMap<number, Run>;
}

interface Wait {
  providers: Set<Run>;
  /** The labels of the providers that it stopped waiting for, to break a cycle. */
  cut: string[];
  end(): void;
}

/** A changed recipe counts as unread until its build ends, which may take hours. A missing dependency must show sooner. */
const AWAIT_OFFERS_MS = 15 * 60_000;

const labelOf = ({ target }: ScheduledTarget): string => `${target.name} #${target.id}`;

function reachable(start: Run, next: (run: Run) => Iterable<Run>): Set<Run> {
  const found = new Set([start]);
  for (const run of found) for (const other of next(run)) found.add(other);
  return found;
}

/** Makes each run wait for the runs that provide its dependencies. It serves all passes of one architecture. */
export class DependencyWaits {
  readonly #context: OrderContext;
  readonly #graph: DependencyGraph;
  readonly #waits = new Map<Run, Wait>();
  readonly #waiters = new Map<Run, Set<Run>>();
  /** The runs whose metadata may be outdated. */
  readonly #unread = new Set<Run>();
  /** The runs whose job could not install `names`, and that wait to see whether an unread recipe provides them. */
  readonly #lacking = new Map<Run, { names: string[]; end(): void }>();

  constructor(context: OrderContext) {
    this.#context = context;
    this.#graph = new DependencyGraph(context.registry, context.runs);
  }

  /** Takes in the runs of a new pass, and gives them their priorities. */
  open(runs: Run[]): void {
    const { registry, clock } = this.#context;
    for (const { target } of registry.all()) this.#graph.note(target.id);
    for (const run of runs) this.#unread.add(run);
    const existing = { published: new Map(), distribution: this.#distribution() };
    const providersOf = (run: Run): number[] => this.#graph.edgesOf(run, existing).map(({ to }) => to.id);
    setPriorities(runs, providersOf, clock.elapsed());
  }

  /** Call it once a run's metadata is known to be current. */
  noteRead(run: Run): void {
    run.isRead = true;
    this.#unread.delete(run);
    this.#graph.note(run.target.id);
    this.#endLacking();
  }

  /** Call it once a run's result is in its target's state. */
  close(run: Run): void {
    for (const waiter of this.#waiters.get(run) ?? []) this.#release(waiter, run);
    this.#waiters.delete(run);
    this.noteRead(run);
  }

  /** Whether another run's recipe has yet to be read, and so may offer anything. */
  hasUnreadBeside(run: Run): boolean {
    return this.#unread.size > Number(this.#unread.has(run));
  }

  /** Brings a run's `startBy` forward, and with it that of all that it waits for. */
  hurry(run: Run, startBy: number): void {
    const later = (one: Run): Run[] => [...this.#awaitedBy(one)].filter((other) => other.startBy > startBy);
    for (const one of reachable(run, later)) {
      if (one.startBy <= startBy) continue;
      one.startBy = startBy;
      if (one.phase === 'queued') this.#context.queue.reorder?.();
    }
  }

  /** The lowest `startBy` of the builds that wait for this run alone. */
  startByAfter(run: Run): number {
    const freed = [...(this.#waiters.get(run) ?? [])].filter(
      (one) => this.#waits.get(one)?.providers.size === 1,
    );
    return Math.min(...freed.filter(needsBuild).map(({ startBy }) => startBy));
  }

  /** Resolves to the labels of the providers that failed, or that a cycle keeps it from waiting for. */
  async awaitProviders(run: Run): Promise<string[]> {
    const { registry, runs } = this.#context;
    const { signal } = run.controller;
    const providers = new Map<number, Run | undefined>();
    const cut: string[] = [];
    // Recipes that are read during a wait may turn out to be providers too.
    for (let isWaiting = true; isWaiting; ) {
      const existing = await unlessAborted(this.#existingFor(run), signal);
      const ids = new Set(this.#graph.edgesOf(run, existing).map(({ to }) => to.id));
      const awaited = [...ids].flatMap((id) => (providers.has(id) ? [] : (runs.get(id) ?? [])));
      for (const id of ids) if (!providers.has(id)) providers.set(id, runs.get(id));
      isWaiting = awaited.length > 0;
      if (isWaiting) cut.push(...(await this.#await(run, awaited)));
    }
    // A provider that was cut from a cycle is still running, and its last outcome says nothing.
    const failed = [...providers]
      .flatMap(([id, awaited]) => (awaited && awaited === runs.get(id) ? [] : (registry.get(id) ?? [])))
      .filter(({ state }) => isFailure(state.lastOutcome));
    return [...cut, ...failed.map(labelOf)];
  }

  /** Resolves once some target is known to offer each name, or no recipe is left that might, or it has waited long enough. */
  async awaitOffers(run: Run, names: string[]): Promise<void> {
    const ended = new Promise<void>((end) => this.#lacking.set(run, { names, end }));
    const cancelTimer = this.#context.clock.after(AWAIT_OFFERS_MS, () => this.#lacking.get(run)?.end());
    this.#endLacking();
    await unlessAborted(ended, run.controller.signal).finally(() => {
      cancelTimer();
      this.#lacking.delete(run);
    });
  }

  #distribution(): Existing['distribution'] {
    return this.#context.survey.packagesSince(0) ?? new Map();
  }

  async #existingIn(repos: string[]): Promise<Existing> {
    const published = new Map<string, Listing | undefined>();
    for (const repo of new Set(repos))
      published.set(repo, await this.#context.repoIndex.packages(repo).catch(() => undefined));
    return { published, distribution: this.#distribution() };
  }

  async #existingFor(run: Run): Promise<Existing> {
    const existing = await this.#existingIn([run.target.repo]);
    // The distribution may outrank a target that meets a dependency only through `provides`. Fetching its
    // databases may take a container, so it is done only in that case.
    if (!needsBuild(run) || this.#graph.edgesOf(run, existing).every(({ byName }) => byName)) return existing;
    return { ...existing, distribution: (await this.#context.survey.currentPackages()) ?? new Map() };
  }

  async #await(run: Run, providers: Run[]): Promise<string[]> {
    const cut: string[] = [];
    const ended = new Promise<void>((end) =>
      this.#waits.set(run, { providers: new Set(providers), cut, end }),
    );
    for (const provider of providers) {
      this.#waiters.set(provider, (this.#waiters.get(provider) ?? new Set<Run>()).add(run));
      if (needsBuild(run)) run.log.info(`Waiting for ${labelOf(provider)}, which it depends on`);
    }
    this.hurry(run, run.startBy);
    this.#endLacking();
    try {
      await unlessAborted(Promise.all([ended, this.#breakCycleOf(run)]), run.controller.signal);
      return cut;
    } finally {
      for (const provider of providers) this.#waiters.get(provider)?.delete(run);
      this.#waits.delete(run);
    }
  }

  #awaitedBy(run: Run): Iterable<Run> {
    return this.#waits.get(run)?.providers ?? [];
  }

  /** The run and all that it waits for, directly or not. */
  #neededFor(run: Run): Set<Run> {
    return reachable(run, (one) => this.#awaitedBy(one));
  }

  #endLacking(): void {
    if (this.#lacking.size === 0) return;
    // A run that waits for one of the lacking runs can't be read before that ends, so waiting for it would deadlock.
    const willBeRead = (run: Run): boolean =>
      ![...this.#neededFor(run)].some((one) => this.#lacking.has(one));
    const mayLearnMore = [...this.#unread].some(willBeRead);
    for (const { names, end } of this.#lacking.values()) {
      if (!mayLearnMore || names.every((name) => this.#graph.isOffered(name))) end();
    }
  }

  #release(waiter: Run, provider: Run): void {
    const wait = this.#waits.get(waiter);
    this.#waiters.get(provider)?.delete(waiter);
    if (wait?.providers.delete(provider) && wait.providers.size === 0) wait.end();
  }

  #cycleOf(run: Run): Run[] {
    if (!this.#waiters.get(run)?.size) return [];
    const below = this.#neededFor(run);
    const cycle = reachable(run, (one) =>
      [...(this.#waiters.get(one) ?? [])].filter((other) => below.has(other)),
    );
    return cycle.size > 1 ? [...cycle] : [];
  }

  async #breakCycleOf(run: Run): Promise<void> {
    const repos = this.#cycleOf(run).map(({ target }) => target.repo);
    if (repos.length === 0) return;
    const existing = await this.#existingIn(repos);
    // Another member may have broken the cycle meanwhile.
    const members = this.#cycleOf(run).flatMap((one) => {
      const node = this.#graph.nodeOf(one.target.id);
      return node ? [{ ...node, run: one }] : [];
    });
    const order = planOrder(members, existing);
    for (const member of members) {
      const cut = new Set(order.cutFrom.get(member)?.map((other) => `${labelOf(other.run)} (in a cycle)`));
      this.#waits.get(member.run)?.cut.push(...cut);
      for (const other of members)
        if (!order.waitsFor.get(member)?.includes(other)) this.#release(member.run, other.run);
    }
    for (const cycle of order.cycles.filter((nodes) => nodes.some((node) => needsBuild(node.run)))) {
      const names = cycle.toSorted((a, b) => a.id - b.id).map((node) => labelOf(node.run));
      this.#context.log.warn(
        `A dependency cycle: ${names.join(', ')}. Each is built with what is published of the others.`,
      );
    }
  }
}
