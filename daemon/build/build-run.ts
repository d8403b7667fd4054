import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Refusal, ServerFailure } from '../../shared/api/answers.js';
import type { ApiClient } from '../../shared/api/client.js';
import { messageOf } from '../../shared/errors.js';
import type { Persistence } from '../../shared/faults.js';
import type { Logger } from '../../shared/logging/logger.js';
import { compareVersions } from '../../shared/pacman/version.js';
import { BuildLog } from './build-log.js';
import { buildRecipe } from './build-recipe.js';
import type { Workshop } from './container/workshop.js';
import { resultOfFailure, Superseded } from './failure.js';
import { type Farm, farmOn } from './farm.js';
import type { BuildJob, BuildResult } from './job.js';
import type { LogWatcher } from './live-log.js';
import type { LogCourier } from './outbox/log-courier.js';
import type { Parcel, Parcels } from './outbox/parcels.js';
import { publish } from './publish.js';
import type { Site } from './site.js';
import { logFor } from './target-log.js';
import type { RecipeSource } from './with-recipe.js';

/** The statuses with which the server itself turns a package down. Any other refusal is a proxy's. */
const FINAL_REFUSALS = [400, 409, 422];

/** After waiting this long for the server, a job gives up its slot. The scheduler's retry delivers its parcel. */
const LONGEST_WAIT_MS = 120_000;

export interface BuildServices {
  site: Site;
  client: ApiClient;
  workshop: Workshop;
  parcels: Parcels;
  courier: LogCourier;
  /** Told of each piece of a build's output as it comes. */
  watch(job: BuildJob): LogWatcher;
}

/** How a publish ended, with what stopped it, if anything did. */
interface Attempt {
  result: BuildResult;
  error?: unknown;
}

/** A build job from start to end: build, publish, report. */
export class BuildRun {
  readonly #job: BuildJob;
  readonly #services: BuildServices;
  readonly #log: Logger;
  readonly #persistence: Persistence;
  readonly #beforePublish: () => Promise<void>;
  readonly #farm: Farm;
  readonly #startedAt: number;
  readonly #start: number;

  constructor(
    job: BuildJob,
    services: BuildServices,
    signal: AbortSignal,
    beforePublish: () => Promise<void>,
  ) {
    this.#beforePublish = beforePublish;
    const { clock, patience, log } = services.site;
    this.#job = job;
    this.#services = services;
    this.#log = logFor(log, job.target, job.arch);
    this.#persistence = {
      clock,
      // A container's time runs while it waits, and an outage must end in a retry rather than a time-out.
      patience: Math.min(patience, LONGEST_WAIT_MS, (job.limits.timeoutSeconds * 1000) / 4),
      signal,
      onFault: (fault) => this.#log.warn(`Waiting for the server. ${fault.message}`),
    };
    this.#farm = farmOn(services.client, job.arch, this.#persistence);
    this.#startedAt = clock.now();
    this.#start = clock.elapsed();
  }

  /** `folder` is scratch space for this job alone. */
  async run(folder: string, source: RecipeSource): Promise<BuildResult> {
    const waiting = await this.#services.parcels.find(this.#job);
    if (waiting && this.#servesRebuild(waiting) && !(await this.#isOvertaken(waiting))) {
      this.#log.info(`Delivering ${waiting.result.version}, which was built earlier`);
      const { result, error } = await this.#deliver(waiting);
      const unreached = result.retryAfter !== undefined || result.outcome === 'cancelled';
      if (this.#holdsBack(waiting, error))
        this.#log.warn(`Dropping ${result.version} for the newer recipe. ${messageOf(error)}`);
      else if (unreached || waiting.job.commit === this.#job.commit) return result;
    }
    await this.#services.parcels.remove(this.#job);
    return await this.#build(folder, source);
  }

  /** What was built before a rebuild was called for is no answer to it. */
  #servesRebuild({ job, result }: Parcel): boolean {
    const { rebuild } = this.#job;
    if (!rebuild) return true;
    // Once a part of the parcel has arrived, its own version is the one on the server.
    return (
      rebuild.forced === job.rebuild?.forced && [job.rebuild.over, result.version].includes(rebuild.over)
    );
  }

  /** The server is up, and fails on these very packages, while a newer recipe waits. */
  #holdsBack({ job }: Parcel, error: unknown): boolean {
    return error instanceof ServerFailure && error.retryAfter === 0 && job.commit !== this.#job.commit;
  }

  /** Another worker, or a person, may have published a later version since the parcel was made. */
  async #isOvertaken({ job, packages, result }: Parcel): Promise<boolean> {
    const histories = await this.#farm.histories(
      job.target.repo,
      packages.map(({ name }) => name),
      this.#persistence.signal,
    );
    return histories.some(({ version }) => version !== '' && compareVersions(version, result.version) > 0);
  }

  get #isSuperseded(): boolean {
    return this.#persistence.signal.reason instanceof Superseded;
  }

  async #build(folder: string, source: RecipeSource): Promise<BuildResult> {
    const job = this.#job;
    const { site, workshop, parcels, courier } = this.#services;
    const { config, clock, remotes } = site;
    this.#log.info(`Building: ${job.reason}`);

    const watcher = this.#services.watch(job);
    try {
      const log = new BuildLog(join(folder, 'build.log'), job.limits.logBytes, (chunk) =>
        watcher.write(chunk),
      );
      const assignment = {
        job,
        folder,
        log,
        farm: this.#farm,
        remotes,
        config,
        clock,
      };
      const compiled = await buildRecipe(workshop, assignment, source, this.#persistence.signal);
      await log.close();

      const startedAt = this.#startedAt;
      if (compiled.packages.length > 0) {
        const parcel = { ...compiled, job, startedAt, duration: this.#duration() };
        await parcels.store(parcel, join(folder, 'packages'), log.path);
        return (await this.#deliver(parcel)).result;
      }

      const result = compiled.result.provenance
        ? (await this.#publish(job, compiled)).result
        : compiled.result;
      const quiet =
        result.outcome === 'skipped'
          ? job.quiet.skip
          : result.retryAfter !== undefined && job.quiet.passingFault;
      if (!quiet && !this.#isSuperseded)
        await courier.post({ job, result, startedAt, duration: this.#duration(), file: log.path });
      return result;
    } finally {
      await watcher.close();
    }
  }

  /** The parcel stays, with its log, until the server has been reached; and without it, past a proxy's refusal. */
  async #deliver(parcel: Parcel): Promise<Attempt> {
    const { parcels, courier } = this.#services;
    const { result, error } = await this.#publish(parcel.job, parcel);
    if (this.#isSuperseded) {
      await parcels.remove(parcel.job);
      return { result, error };
    }
    if (result.retryAfter !== undefined || result.outcome === 'cancelled') {
      const waiting = { ...result, message: `${result.message} The packages wait on disk.` };
      // Nothing else would tell an operator of a server that is up, and keeps failing on this upload.
      if (
        error instanceof ServerFailure &&
        !this.#job.quiet.passingFault &&
        !this.#holdsBack(parcel, error)
      ) {
        await courier.post({
          job: { ...this.#job, id: randomUUID() },
          result: waiting,
          startedAt: this.#startedAt,
          duration: this.#duration(),
        });
      }
      return { result: waiting, error };
    }

    // With the log gone, this is a later attempt, which gets a log of its own.
    const file = await parcels.logOf(parcel.job);
    const duration = parcel.job === this.#job || !file ? this.#duration() : parcel.duration;
    await courier.post(
      file
        ? { ...parcel, result, duration, file }
        : { job: this.#job, result, startedAt: this.#startedAt, duration },
    );
    if (!(error instanceof Refusal) || FINAL_REFUSALS.includes(error.status))
      await parcels.remove(parcel.job);
    return { result, error };
  }

  async #publish(job: BuildJob, compiled: Pick<Parcel, 'result' | 'packages'>): Promise<Attempt> {
    const { client, parcels } = this.#services;
    const { version, recipe } = compiled.result;
    try {
      await publish(job, compiled, {
        client,
        log: this.#log,
        persistence: this.#persistence,
        beforePublish: this.#beforePublish,
        pathOf: (file) => parcels.pathIn(job, file),
      });
      return { result: compiled.result };
    } catch (error) {
      return { result: { ...resultOfFailure(error), version, recipe }, error };
    }
  }

  #duration(): number {
    return this.#services.site.clock.elapsed() - this.#start;
  }
}
