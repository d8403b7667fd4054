import { messageOf } from '../../shared/errors.js';
import type { Need } from '../build/job.js';
import { type ArchContext, newJob } from './context.js';
import type { BuildRecord, Survey, TargetState } from './state.js';

/** The wait after a survey that failed. */
const RETRY_MS = 30 * 60_000;

/** Names one loss, so that it is mended only once. */
export const causeOf = ({ provider, library }: Need): string => `${provider} no longer ships ${library}`;

/** Tells which of a target's libraries their providers no longer ship. */
export class LibraryWatch {
  readonly #context: ArchContext;
  readonly #records: () => BuildRecord[];
  readonly #signal: AbortSignal;
  #surveyedAt = 0;
  #shipped = new Map<string, string[]>();
  #surveying: Promise<void> | undefined;
  #retryAt = Number.NEGATIVE_INFINITY;

  /** `records` gives those of all targets, so that one survey serves them all. */
  constructor(context: ArchContext, records: () => BuildRecord[], signal: AbortSignal) {
    this.#context = context;
    this.#records = records;
    this.#signal = signal;
    const saved = context.store.get<Survey>(this.#key());
    if (saved) this.#take(saved);
    this.pullBack();
  }

  /** After the clock was set back, a survey from the future would seem later than every build. */
  pullBack(): void {
    if (this.#surveyedAt <= this.#context.clock.now()) return;
    this.#context.store.remove(this.#key());
    this.#take({ at: 0, providers: [] });
  }

  /** The causes for which the target has not been rebuilt yet. A provider that is gone altogether is none. */
  async unmended({ record, mended }: TargetState): Promise<string[]> {
    if (!record) return [];
    const open = record.needs.filter((need) => !mended.includes(causeOf(need)));
    if (open.some(({ repo, gone }) => repo === '' && !gone)) await this.#surveyIfStale(record);

    const causes: string[] = [];
    for (const need of open) {
      const shipped = await this.#shippedBy(need, record);
      if (need.gone || (shipped && !shipped.includes(need.library))) causes.push(causeOf(need));
    }
    return causes;
  }

  async #shippedBy({ repo, provider }: Need, record: BuildRecord): Promise<string[] | undefined> {
    if (repo !== '') return (await this.#context.catalog.libraries(repo)).get(provider)?.libraries;
    // A build is itself a look at the distribution, and an older survey knows less than it does.
    return this.#surveyedAt > record.at ? this.#shipped.get(provider) : undefined;
  }

  async #surveyIfStale(record: BuildRecord): Promise<void> {
    const { clock, config } = this.#context;
    const age = Math.abs(clock.now() - Math.max(this.#surveyedAt, record.at));
    // Half, so that a daily schedule does not miss a daily survey by seconds.
    if (age < (config.image_rebuild_frequency * 60_000) / 2 || clock.elapsed() < this.#retryAt) return;
    this.#surveying ??= this.#survey().finally(() => {
      this.#surveying = undefined;
    });
    await this.#surveying;
  }

  async #survey(): Promise<void> {
    const { clock, queue, store, log } = this.#context;
    const needs = this.#records().flatMap((record) => record.needs.filter(({ repo }) => repo === ''));
    const names = [...new Set(needs.map(({ provider }) => provider))];
    log.info(`Asking the distribution which libraries ${names.length} of its packages ship today`);
    try {
      const job = newJob(this.#context, { kind: 'survey', providers: names });
      const at = clock.now();
      const survey = { at, providers: await queue.run(job, { signal: this.#signal, onStart: () => {} }) };
      store.put(this.#key(), survey);
      this.#take(survey);
    } catch (error) {
      this.#retryAt = clock.elapsed() + RETRY_MS;
      if (!this.#signal.aborted)
        log.warn(`Library bumps in the distribution go unnoticed for now. ${messageOf(error)}`);
    }
  }

  #take(survey: Survey): void {
    this.#surveyedAt = survey.at;
    this.#shipped = new Map(survey.providers);
  }

  #key(): string {
    return `survey/${this.#context.arch}`;
  }
}
