import { messageOf } from '../../../shared/errors.js';
import type { Provider } from '../../../shared/pacman/dependency.js';
import { newJob, type Survey } from '../../builder/job.js';
import type { ArchContext } from '../context.js';
import type { TargetRegistry } from '../state/target-registry.js';
import { askMirrors } from './ask-mirrors.js';

/** The wait after a survey that failed, or that did not get the index to the server. */
const RETRY_MS = 30 * 60_000;

/** What an older version stored, or an older worker found, has only the providers. */
interface StoredSurvey extends Partial<Survey> {
  providers: Survey['providers'];
  /** Unix milliseconds. */
  at: number;
}

/** Knows what the distribution has. One container's answer serves all targets, until the mirrors change. */
export class DistributionSurvey {
  /** Called after a container has fetched the databases. */
  onChange = (): void => {};
  readonly #context: ArchContext;
  readonly #registry: TargetRegistry;
  readonly #signal: AbortSignal;
  readonly #key: string;
  #shipped = new Map<string, string[]>();
  #packages: Map<string, Provider> | undefined;
  #databases: Survey['databases'] = [];
  /** The last time at which all of that is known to have been true, in Unix milliseconds. */
  #trueAt = 0;
  #looking: Promise<void> | undefined;
  /** These are by `Clock.elapsed`. */
  #lookedAt = Number.NEGATIVE_INFINITY;
  #retryAt = Number.NEGATIVE_INFINITY;
  #surveyedAt = Number.NEGATIVE_INFINITY;

  constructor(context: ArchContext, registry: TargetRegistry, signal: AbortSignal) {
    this.#context = context;
    this.#registry = registry;
    this.#signal = signal;
    this.#key = `survey/${context.arch}`;
    const stored = context.store.get<StoredSurvey>(this.#key);
    if (stored) this.#take(stored);
    this.fitToClock();
  }

  /** Drops a survey from the future, which would seem newer than every build. */
  fitToClock(): void {
    if (this.#trueAt <= this.#context.clock.now()) return;
    this.#context.store.remove(this.#key);
    this.#take({ at: 0, providers: [] });
  }

  /** By name. Undefined if they are unknown, or if a build at `builtAt` saw the distribution more recently. */
  packagesSince(builtAt: number): ReadonlyMap<string, Provider> | undefined {
    return this.#trueAt > builtAt ? this.#packages : undefined;
  }

  /** By name, after a look at the mirrors if one is due. Undefined if no survey has succeeded. */
  async currentPackages(): Promise<ReadonlyMap<string, Provider> | undefined> {
    await this.refreshIfStale(0);
    return this.#packages;
  }

  /** Like `packagesSince`, for the libraries of one package that a target links against. */
  providerSince(name: string, builtAt: number): { version?: string; libraries: string[] } | undefined {
    const libraries = this.#trueAt > builtAt ? this.#shipped.get(name) : undefined;
    return libraries && { version: this.#packages?.get(name)?.version, libraries };
  }

  /**
   * Refreshes once distribution_check_frequency has passed since the last look or, before the first survey, since
   * `builtAt`. Like `refresh` and `supplyServer`, it never rejects.
   */
  async refreshIfStale(builtAt: number): Promise<void> {
    const { clock, config } = this.#context;
    const age = this.#trueAt > 0 ? clock.elapsed() - this.#lookedAt : Math.abs(clock.now() - builtAt);
    await (age >= config.distribution_check_frequency * 60_000 ? this.refresh() : this.#looking);
  }

  /** Asks the mirrors now. If they can't tell, `isUrgent` has a container look, however recently one did. */
  refresh(isUrgent = false): Promise<void> {
    this.#looking ??= this.#look(isUrgent).finally(() => {
      this.#looking = undefined;
    });
    return this.#looking;
  }

  /** Gives the server the distribution's index if it has none. Call it before an update is built. */
  async supplyServer(): Promise<void> {
    if (await this.#isWantedByServer().catch(() => false)) await this.refresh();
  }

  async #isWantedByServer(): Promise<boolean> {
    const { arch, clock, config, repoIndex } = this.#context;
    if (!config.verify_updates || clock.elapsed() - this.#surveyedAt < RETRY_MS) return false;
    return (await repoIndex.staging()).indexed?.includes(arch) === false;
  }

  async #look(isUrgent: boolean): Promise<void> {
    const { clock, config, log } = this.#context;
    if (clock.elapsed() < this.#retryAt) return;
    const now = clock.now();
    try {
      const answer = (await this.#isWantedByServer())
        ? 'changed'
        : await askMirrors(this.#databases, this.#signal);
      // The limit is half the period. With all of it, a daily run could find yesterday's survey still fresh.
      const isOld = Math.abs(now - this.#trueAt) >= (config.image_rebuild_frequency * 60_000) / 2;
      if (answer === 'same') this.#trueAt = now;
      else if (answer === 'changed' || isOld || isUrgent) await this.#survey();
      this.#lookedAt = clock.elapsed();
    } catch (error) {
      this.#retryAt = clock.elapsed() + RETRY_MS;
      if (!this.#signal.aborted)
        log.warn(`Changes in the distribution go unnoticed for now. ${messageOf(error)}`);
    }
  }

  async #survey(): Promise<void> {
    const { arch, config, clock, queue, store, log, repoIndex } = this.#context;
    const linked = this.#registry.all().flatMap(({ state }) => state.record?.needs ?? []);
    const providers = [...new Set(linked.filter(({ repo }) => repo === '').map(({ provider }) => provider))];
    const index = (await repoIndex.staging()).indexed ? 'supply' : 'read';
    log.info("Fetching the distribution's databases");
    const job = newJob(arch, config, { kind: 'survey', providers, index });
    const at = clock.now();
    const found = await queue.run(job, { signal: this.#signal, onStart: () => {} });
    const survey = Array.isArray(found) ? { at, providers: found } : { at, ...found };
    store.put(this.#key, survey);
    this.#take(survey);
    this.#surveyedAt = clock.elapsed();
    // The new index may have let a staged set out.
    repoIndex.expire();
    this.onChange();
  }

  #take({ at, providers, packages, databases = [] }: StoredSurvey): void {
    this.#trueAt = at;
    this.#shipped = new Map(providers);
    this.#packages =
      packages &&
      new Map(packages.map(([name, version, ...provides]) => [name, { name, version, provides }]));
    this.#databases = databases;
  }
}
