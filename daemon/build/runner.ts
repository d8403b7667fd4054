import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import type { ApiClient } from '../../shared/api/client.js';
import { targetProblem } from '../../shared/api/target-fields.js';
import { getTarget } from '../../shared/api/targets.js';
import { UserError } from '../../shared/errors.js';
import { PassingFault } from '../../shared/faults.js';
import { removeTree } from '../../shared/util/files.js';
import { withoutSecrets } from '../../shared/util/url.js';
import { BuildRun, type BuildServices } from './build-run.js';
import { openWorkshop } from './container/workshop.js';
import { resultOfFailure } from './failure.js';
import type {
  BuildJob,
  BuildResult,
  InspectJob,
  Job,
  JobResults,
  KnownRecipe,
  ResultOf,
  SurveyJob,
} from './job.js';
import { readSurvey } from './libraries.js';
import { LiveLogSender } from './live-log.js';
import type { LogCourier } from './outbox/log-courier.js';
import { Parcels } from './outbox/parcels.js';
import type { Capacity } from './pulse.js';
import { fetchRecipe } from './remote/fetch-recipe.js';
import type { Site } from './site.js';
import { type RecipeSource, withRecipe } from './with-recipe.js';

export interface JobRunner {
  /**
   * A build job always resolves, with its result. The other kinds reject when they fail.
   * `beforePublish` is awaited before each change to the repository.
   */
  run<J extends Job>(job: J, signal: AbortSignal, beforePublish?: () => Promise<void>): Promise<ResultOf<J>>;
}

export interface RunnerOptions extends Partial<Pick<BuildServices, 'watch'>> {
  site: Site;
  client: ApiClient;
  courier: LogCourier;
  /** The process is a service, which refreshes the builder image in the background. */
  lasting: boolean;
}

/** Sweeps what a killed process left, and makes a runner on this machine's engine. */
export async function openRunner(options: RunnerOptions): Promise<Runner> {
  const { site } = options;
  const parcels = new Parcels(join(site.folder, 'outbox', 'packages'));
  await parcels.open();
  const workshop = await openWorkshop(site, options.lasting);
  const watch = (job: BuildJob): LiveLogSender => new LiveLogSender(job, options.client, site.clock);
  return new Runner({ watch, ...options, workshop, parcels });
}

/** Runs jobs on this machine's engine. */
class Runner implements JobRunner {
  readonly #services: BuildServices;

  constructor(services: BuildServices) {
    this.#services = services;
  }

  vitals(): Capacity {
    const { site, workshop } = this.#services;
    const madeAt = Math.floor((workshop.image.madeAt ?? 0) / 1000);
    return { archs: [site.config.arch], slots: site.config.max_concurrent_builds, image_made_at: madeAt };
  }

  get isMakingFirstImage(): boolean {
    const { image } = this.#services.workshop;
    return image.isBeingMade && image.madeAt === undefined;
  }

  close(): Promise<void> {
    return this.#services.workshop.close();
  }

  /** Resolves once there is a builder image, and rejects if the engine is away or can make none. */
  checkReady(signal: AbortSignal): Promise<void> {
    return this.#services.workshop.checkReady(signal);
  }

  run<J extends Job>(job: J, signal: AbortSignal, beforePublish?: () => Promise<void>): Promise<ResultOf<J>>;
  async run(
    job: Job,
    signal: AbortSignal,
    beforePublish = async (): Promise<void> => {},
  ): Promise<JobResults[Job['kind']]> {
    try {
      if (job.kind === 'survey') return await this.#survey(job, signal);
      return await (job.kind === 'inspect'
        ? this.#inspect(job, signal)
        : this.#build(job, signal, beforePublish));
    } finally {
      await this.#services.workshop.cleared(job);
    }
  }

  async #build(job: BuildJob, signal: AbortSignal, beforePublish: () => Promise<void>): Promise<BuildResult> {
    const { site, courier } = this.#services;
    const startedAt = site.clock.now();
    try {
      return await this.#inScratch((folder) =>
        new BuildRun(job, this.#services, signal, beforePublish).run(folder, this.#sourceOf(job, signal)),
      );
    } catch (error) {
      // What gets here kept the build from starting, such as trouble with this machine's disk.
      const result = resultOfFailure(error);
      if (!job.quiet.passingFault) await courier.post({ job, result, startedAt, duration: 0 });
      return result;
    }
  }

  #inspect(job: InspectJob, signal: AbortSignal): Promise<KnownRecipe> {
    return this.#inScratch(async (scratch) => {
      const folder = join(scratch, 'recipe');
      const { workshop, site } = this.#services;
      const visit = { job, folder, source: this.#sourceOf(job, signal), clock: site.clock, signal };
      // If this fails, the build that follows fails alike, and its log says why.
      return await withRecipe(workshop, visit, async (_bench, recipe) => recipe);
    });
  }

  #survey(job: SurveyJob, signal: AbortSignal): Promise<JobResults['survey']> {
    const failure = (): Error =>
      new PassingFault("Cannot fetch the distribution's file lists. Check the network and mirror_list.");
    return this.#services.workshop.use(
      job,
      () => {},
      signal,
      async (bench) =>
        readSurvey(await bench.run({ name: 'survey', args: job.providers, data: true, failure })),
    );
  }

  #sourceOf({ target, commit }: InspectJob | BuildJob, signal: AbortSignal): RecipeSource {
    const { client, site } = this.#services;
    return async (folder) => {
      const problem = targetProblem(target);
      if (problem) throw new UserError(problem);
      const url = target.hasSecret ? (await getTarget(client, target.id, signal)).url : target.url;
      if (withoutSecrets(url) !== target.url)
        throw new PassingFault("The target's URL changed as its build began.");
      return await fetchRecipe(site.remotes, { ...target, url }, commit, folder, signal);
    };
  }

  async #inScratch<T>(work: (folder: string) => Promise<T>): Promise<T> {
    const folder = await mkdtemp(join(this.#services.site.scratch, 'job-'));
    try {
      return await work(folder);
    } finally {
      await removeTree(folder);
    }
  }
}
