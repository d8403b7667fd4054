import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import type { Heartbeat } from '../../shared/api/activity.js';
import type { ApiClient } from '../../shared/api/client.js';
import { targetFileReader } from '../../shared/api/target-files.js';
import { removeTree } from '../../shared/util/files.js';
import type { BuildHost } from './build-context.js';
import { BuildRun, type BuildServices, type JobHooks } from './build-run.js';
import { openContainerManager } from './container/container-manager.js';
import type { Emulation } from './container/emulation.js';
import { resultOfFailure } from './failure.js';
import type { BuildJob, BuildResult, InspectJob, Job, JobResults, KnownRecipe, ResultOf } from './job.js';
import { LiveLogSender } from './log/live-log.js';
import type { LogUploader } from './log/log-uploader.js';
import { shouldSendLog } from './log/should-send-log.js';
import { targetSource } from './recipe-source.js';
import { withRecipe } from './steps/load-recipe.js';
import { surveyDistribution } from './survey.js';
import { PendingUploads } from './upload/pending-uploads.js';

/** What a process can build itself. */
export type Capacity = Pick<Heartbeat, 'archs' | 'slots' | 'image_made_at' | 'emulated'>;

export interface JobRunner {
  /** A build job always resolves, with its result. The other kinds reject when they fail. */
  run<J extends Job>(job: J, signal: AbortSignal, hooks?: JobHooks): Promise<ResultOf<J>>;
}

export interface RunnerOptions extends Partial<Pick<BuildServices, 'watch'>> {
  host: BuildHost;
  client: ApiClient;
  logUploader: LogUploader;
  /** The process is a service, which refreshes the builder image in the background. */
  isService: boolean;
}

/** Removes what a killed process left, and makes a runner on this machine's engine. */
export async function openRunner(options: RunnerOptions): Promise<Runner> {
  const { host } = options;
  const pendingUploads = new PendingUploads(join(host.folder, 'outbox', 'packages'));
  await pendingUploads.open();
  const containers = await openContainerManager(host, options.isService);
  const watch = (job: BuildJob): LiveLogSender => new LiveLogSender(job, options.client, host.clock);
  return new Runner({ watch, ...options, containers, pendingUploads });
}

/** Runs jobs on this machine's engine. */
export class Runner implements JobRunner {
  readonly #services: BuildServices;

  constructor(services: BuildServices) {
    this.#services = services;
  }

  capacity(): Capacity {
    const { host, containers } = this.#services;
    const { arch: archs, max_concurrent_builds: slots } = host.config;
    const madeAt = containers.images.configured.flatMap((image) => image.madeAt ?? []);
    const emulated = archs.flatMap((arch) => this.emulationOf(arch).status ?? []);
    return {
      archs,
      slots,
      image_made_at: madeAt.length > 0 ? Math.floor(Math.min(...madeAt) / 1000) : 0,
      ...(emulated.length > 0 && { emulated }),
    };
  }

  emulationOf(arch: string): Emulation {
    return this.#services.containers.images.emulationOf(arch);
  }

  /** False if `arch` needs an emulator that the engine lacks. */
  canRun(arch: string): Promise<boolean> {
    return this.emulationOf(arch)
      .check(new AbortController().signal)
      .then(
        () => true,
        () => false,
      );
  }

  whenRunnable(arch: string, signal: AbortSignal): Promise<void> {
    return this.emulationOf(arch).whenReady(signal);
  }

  isMakingFirstImage(arch: string): boolean {
    const image = this.#services.containers.images.of(arch);
    return image.isBeingMade && image.madeAt === undefined;
  }

  close(): Promise<void> {
    return this.#services.containers.close();
  }

  /** Resolves once there is a builder image, and rejects if the engine is down or can't make one. */
  checkReady(arch: string, signal: AbortSignal): Promise<void> {
    return this.#services.containers.checkReady(arch, signal);
  }

  run<J extends Job>(job: J, signal: AbortSignal, hooks?: JobHooks): Promise<ResultOf<J>>;
  async run(job: Job, signal: AbortSignal, hooks: JobHooks = {}): Promise<JobResults[Job['kind']]> {
    try {
      if (job.kind === 'survey')
        return await this.#inScratch((folder) => surveyDistribution(job, this.#services, folder, signal));
      return await (job.kind === 'inspect' ? this.#inspect(job, signal) : this.#build(job, signal, hooks));
    } finally {
      await this.#services.containers.whenRemoved(job);
    }
  }

  async #build(job: BuildJob, signal: AbortSignal, hooks: JobHooks): Promise<BuildResult> {
    const { host, logUploader } = this.#services;
    const startedAt = host.clock.now();
    try {
      return await this.#inScratch((folder) =>
        new BuildRun(job, this.#services, signal, hooks).run(
          folder,
          targetSource(this.#services, job, signal),
        ),
      );
    } catch (error) {
      // An error here kept the build from starting, such as a failure of this machine's disk.
      const result = resultOfFailure(error);
      if (shouldSendLog(job.quiet, result)) await logUploader.send({ job, result, startedAt, duration: 0 });
      return result;
    }
  }

  #inspect(job: InspectJob, signal: AbortSignal): Promise<KnownRecipe> {
    const { containers, host, client } = this.#services;
    // No log is kept. If this fails, the build that follows fails alike, and its log says why.
    return this.#inScratch((folder) =>
      withRecipe(
        containers,
        { job, host, folder, readFile: targetFileReader(client, job.target.id, signal) },
        targetSource(this.#services, job, signal),
        signal,
        async (_, recipe) => recipe,
      ),
    );
  }

  async #inScratch<T>(work: (folder: string) => Promise<T>): Promise<T> {
    const folder = await mkdtemp(join(this.#services.host.scratch, 'job-'));
    try {
      return await work(folder);
    } finally {
      await removeTree(folder);
    }
  }
}
