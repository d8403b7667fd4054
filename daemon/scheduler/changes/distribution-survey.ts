import { messageOf } from '../../../shared/errors.js';
import { newJob } from '../../builder/job.js';
import type { ArchContext } from '../context.js';
import type { TargetRegistry } from '../state/target-registry.js';

/** The wait after a survey that failed. */
const RETRY_MS = 30 * 60_000;

interface StoredSurvey {
  /** Unix milliseconds. */
  at: number;
  providers: [name: string, libraries: string[]][];
}

/** Knows which libraries the distribution's packages ship. One container's answer serves all targets. */
export class DistributionSurvey {
  readonly #context: ArchContext;
  readonly #registry: TargetRegistry;
  readonly #signal: AbortSignal;
  readonly #key: string;
  #surveyedAt = 0;
  #shipped = new Map<string, string[]>();
  #surveying: Promise<void> | undefined;
  #retryAt = Number.NEGATIVE_INFINITY;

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
    if (this.#surveyedAt <= this.#context.clock.now()) return;
    this.#context.store.remove(this.#key);
    this.#take({ at: 0, providers: [] });
  }

  /** Undefined if the provider is unknown, or if the build at `builtAt` saw the distribution more recently. */
  librariesOf(provider: string, builtAt: number): string[] | undefined {
    return this.#surveyedAt > builtAt ? this.#shipped.get(provider) : undefined;
  }

  /** Never rejects. A recent build saw the distribution's current libraries, so it makes a survey needless. */
  async refreshIfStale(builtAt: number): Promise<void> {
    const { clock, config } = this.#context;
    const age = Math.abs(clock.now() - Math.max(this.#surveyedAt, builtAt));
    // The limit is half the period. With all of it, a daily run could find yesterday's survey still fresh.
    if (age < (config.image_rebuild_frequency * 60_000) / 2 || clock.elapsed() < this.#retryAt) return;
    this.#surveying ??= this.#survey().finally(() => {
      this.#surveying = undefined;
    });
    await this.#surveying;
  }

  async #survey(): Promise<void> {
    const { arch, config, clock, queue, store, log } = this.#context;
    const linked = this.#registry.all().flatMap(({ state }) => state.record?.needs ?? []);
    const providers = [...new Set(linked.filter(({ repo }) => repo === '').map(({ provider }) => provider))];
    log.info(`Asking the distribution which libraries ${providers.length} of its packages ship today`);
    try {
      const job = newJob(arch, config, { kind: 'survey', providers });
      const at = clock.now();
      const survey = { at, providers: await queue.run(job, { signal: this.#signal, onStart: () => {} }) };
      store.put(this.#key, survey);
      this.#take(survey);
    } catch (error) {
      this.#retryAt = clock.elapsed() + RETRY_MS;
      if (!this.#signal.aborted)
        log.warn(`Library bumps in the distribution go unnoticed for now. ${messageOf(error)}`);
    }
  }

  #take(survey: StoredSurvey): void {
    this.#surveyedAt = survey.at;
    this.#shipped = new Map(survey.providers);
  }
}
