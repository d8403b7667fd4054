import { randomUUID } from 'node:crypto';
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import type { ApiClient } from '../../shared/api/client.js';
import { recipeNotices } from '../../shared/api/provenance.js';
import { targetReview } from '../../shared/api/reviews.js';
import { targetFileReader } from '../../shared/api/target-files.js';
import { retry } from '../../shared/retry.js';
import type { Clock } from '../../shared/util/clock.js';
import type { BuildContext, BuildHost } from './build-context.js';
import type { ContainerManager } from './container/container-manager.js';
import { Superseded } from './failure.js';
import type { BuildJob, BuildResult } from './job.js';
import { BuildLog } from './log/build-log.js';
import type { LogWatcher } from './log/live-log.js';
import type { BuildReport, LogUploader } from './log/log-uploader.js';
import { shouldSendLog } from './log/should-send-log.js';
import { logFor } from './log/target-log.js';
import { type PipelineOutput, runPipeline } from './pipeline.js';
import { type RepoReader, serverRepos } from './repo-reader.js';
import { buildAmongSets } from './staged-sets.js';
import type { RecipeSource } from './steps/load-recipe.js';
import type { PendingUpload, PendingUploads } from './upload/pending-uploads.js';
import { hasRecipeChanged, isWorthUploading, sourceChangeSince } from './upload/still-current.js';
import { type UploadContext, type UploadResult, uploadPackages } from './upload/upload-packages.js';
import { buildWithinMemory } from './within-memory.js';

/** After waiting this long for the server, a job gives up its slot. The scheduler's retry uploads its packages. */
const LONGEST_WAIT_MS = 120_000;

export interface BuildServices {
  host: BuildHost;
  client: ApiClient;
  containers: ContainerManager;
  pendingUploads: PendingUploads;
  logUploader: LogUploader;
  /** Returns the receiver of a build's live output. */
  watch(job: BuildJob): LogWatcher;
}

/** How a queue takes part in a job that it runs. */
export interface JobHooks {
  /** Awaited before each change to the repository. */
  beforePublish?(): Promise<void>;
  /** Called with true when a build begins to wait for memory, and with false when it goes on. */
  onMemoryWait?(isWaiting: boolean): void;
}

type Timing = () => Pick<BuildReport, 'startedAt' | 'duration'>;

function startTiming(clock: Clock): Timing {
  const [startedAt, start] = [clock.now(), clock.elapsed()];
  return () => ({ startedAt, duration: clock.elapsed() - start });
}

/** One build job: build, upload, and send the log. */
export class BuildRun {
  readonly #job: BuildJob;
  readonly #services: BuildServices;
  readonly #context: UploadContext;
  readonly #signal: AbortSignal;
  readonly #repos: RepoReader;
  readonly #onMemoryWait: JobHooks['onMemoryWait'];
  #timing: Timing;

  constructor(
    job: BuildJob,
    services: BuildServices,
    signal: AbortSignal,
    { beforePublish = async (): Promise<void> => {}, onMemoryWait }: JobHooks,
  ) {
    const { client, host } = services;
    const { clock } = host;
    const log = logFor(host.log, job.target, job.arch);
    // The wait counts against the build's time limit, so keep it short enough to end in a retry, not a time-out.
    const retryFor = Math.min(host.retryFor, LONGEST_WAIT_MS, (job.limits.timeoutSeconds * 1000) / 4);
    const onError = ({ message }: Error): void => log.warn(`Waiting for the server. ${message}`);
    this.#job = job;
    this.#services = services;
    this.#signal = signal;
    this.#context = { client, log, beforePublish, retryOptions: { clock, retryFor, signal, onError } };
    this.#repos = serverRepos(client, job.arch, this.#context.retryOptions);
    this.#onMemoryWait = onMemoryWait;
    this.#timing = startTiming(clock);
  }

  /** `folder` is scratch space for this job alone. */
  async run(folder: string, source: RecipeSource): Promise<BuildResult> {
    const [job, { pendingUploads, host, watch }] = [this.#job, this.#services];
    const resumed = await this.#resumeUpload(folder, source);
    if (resumed) return resumed;
    await pendingUploads.remove(job);

    this.#context.log.info(`Building: ${job.reason}`);
    const watcher = watch(job);
    try {
      const log = new BuildLog(join(folder, 'build.log'), job.limits.logBytes, (chunk) =>
        watcher.write(chunk),
      );
      const { client, retryOptions } = this.#context;
      const notices = recipeNotices(client, job.target.id, retryOptions);
      const isApprovalOutdated = (signal: AbortSignal): Promise<boolean> => this.#isApprovalOutdated(signal);
      const readFile = targetFileReader(client, job.target.id, this.#signal);
      const build = { job, host, folder, log, repos: this.#repos, readFile, notices, isApprovalOutdated };
      const { folder: used = folder, ...output } = await this.#build(build, source).finally(() =>
        log.close(),
      );
      if (output.packages.length === 0) return await this.#finishWithoutPackages(output, log.path);

      // Store the packages before the upload, so that a crash or an outage costs no second compile.
      const pending = { ...output, job, ...this.#timing() };
      await pendingUploads.store(pending, join(used, 'packages'), log.path);
      return await this.#finishUpload(pending, await this.#upload(pending));
    } finally {
      await watcher.close();
    }
  }

  /** Each attempt has a folder of its own. The output names that of the last, if there was one. */
  #build(build: BuildContext, source: RecipeSource): Promise<PipelineOutput & { folder?: string }> {
    const [{ containers }, signal] = [this.#services, this.#signal];
    const attempt = async (context: BuildContext): Promise<PipelineOutput & { folder: string }> => {
      const folder = await mkdtemp(join(build.folder, 'attempt-'));
      return { ...(await runPipeline(containers, { ...context, folder }, source, signal)), folder };
    };
    const onWait = (isWaiting: boolean): void => {
      // A wait for memory is like one for a slot, so the build's time counts from its end.
      if (!isWaiting) this.#timing = startTiming(build.host.clock);
      this.#onMemoryWait?.(isWaiting);
    };
    // The staged sets are read after the wait, which may take hours.
    return buildWithinMemory(build, { budget: containers.memory, signal, onWait }, (onMemory) =>
      buildAmongSets({ ...build, onMemory }, this.#context, attempt),
    );
  }

  /** Uploads what an earlier job of the target built. Resolves to undefined if a build is still needed. */
  async #resumeUpload(folder: string, source: RecipeSource): Promise<BuildResult | undefined> {
    const [job, signal, { log }] = [this.#job, this.#signal, this.#context];
    const pending = await this.#services.pendingUploads.find(job);
    if (!pending || !(await isWorthUploading(pending, job, this.#repos, signal))) return undefined;
    if (await hasRecipeChanged(pending, job, () => source(join(folder, 'current')))) {
      log.info(`Dropping ${pending.result.version}, which was never uploaded, since the recipe has changed`);
      return undefined;
    }
    log.info(`Uploading ${pending.result.version}, which was built earlier`);
    const upload = await this.#upload(pending);
    const { status, result } = upload;
    // If the server is down or asks for a pause, newer packages would only have to wait as well.
    if (status === 'postponed' || status === 'superseded' || result.retryAfter)
      return await this.#finishUpload(pending, upload);

    const change = await sourceChangeSince(pending, job, this.#services.host.remotes, signal);
    if (!change) return await this.#finishUpload(pending, upload);
    if (status === 'server-error') log.warn(`Dropping ${result.version}, since ${change}. ${result.message}`);
    else await this.#finishUpload(pending, upload);
    return undefined;
  }

  async #isApprovalOutdated(signal: AbortSignal): Promise<boolean> {
    const [{ target, approval }, { client, retryOptions }] = [this.#job, this.#context];
    if (!approval) return false;
    const review = await retry(() => targetReview(client, target.id, signal), { ...retryOptions, signal });
    return review?.approved?.id !== approval.id;
  }

  #upload({ job, ...output }: PipelineOutput & { job: BuildJob }): Promise<UploadResult> {
    const pathOf = (file: string): string => this.#services.pendingUploads.pathIn(job, file);
    return uploadPackages(job, output, pathOf, this.#context);
  }

  /** Sends the log, and removes the packages unless another try may get them to the server. */
  async #finishUpload(pending: PendingUpload, { status, result: ended }: UploadResult): Promise<BuildResult> {
    const [job, { pendingUploads, logUploader }] = [this.#job, this.#services];
    const willRetry = status === 'postponed' || status === 'server-error';
    const result = willRetry ? { ...ended, message: `${ended.message} The packages wait on disk.` } : ended;
    if (shouldSendLog(job.quiet, result, status)) {
      // The build's log is sent with the first final result. Any other result gets a log of one line.
      const file = willRetry ? undefined : await pendingUploads.logOf(job);
      const { startedAt, duration } = pending.job.id === job.id || !file ? this.#timing() : pending;
      const id = file ? pending.job.id : randomUUID();
      await logUploader.send({ job: { ...job, id }, result, startedAt, duration, file });
    }
    if (!willRetry && status !== 'blocked') await pendingUploads.remove(job);
    return result;
  }

  async #finishWithoutPackages(output: PipelineOutput, file: string): Promise<BuildResult> {
    const job = this.#job;
    // A skipped build has nothing to upload, but may have packages to remove.
    const { result } = output.result.provenance ? await this.#upload({ ...output, job }) : output;
    if (
      shouldSendLog(job.quiet, result, this.#signal.reason instanceof Superseded ? 'superseded' : undefined)
    )
      await this.#services.logUploader.send({ job, result, ...this.#timing(), file });
    return result;
  }
}
