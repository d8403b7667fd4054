import { Refusal, ServerFailure } from '../../../shared/api/answers.js';
import type { ApiClient } from '../../../shared/api/client.js';
import { publishPackage, replaceOutputs } from '../../../shared/api/packages.js';
import { sendProvenance } from '../../../shared/api/provenance.js';
import { hasStaging } from '../../../shared/api/staging.js';
import type { Logger } from '../../../shared/logging/logger.js';
import { sameUpstream } from '../../../shared/pacman/release.js';
import { type RetryOptions, retry } from '../../../shared/retry.js';
import { resultOfFailure, Superseded } from '../failure.js';
import type { BuildJob, BuildResult } from '../job.js';
import type { PipelineOutput } from '../pipeline.js';
import { debugNames } from '../steps/collect-packages.js';
import { type Delivery, sendSet } from './send-set.js';

/** The statuses with which the server itself turns a package down. Any other refusal is a proxy's. */
const FINAL_REFUSALS = [400, 409, 422];

export type UploadStatus =
  /** The server has the packages, though it may only have staged them. */
  | 'published'
  /** The server will never take these packages. */
  | 'rejected'
  /** A proxy refused the packages, as with 413. The upload may work once the proxy's config is changed. */
  | 'blocked'
  /** The server is up, and fails on this upload. */
  | 'server-error'
  /** The server could not be reached, or the job was stopped. */
  | 'postponed'
  /** Another worker has taken the job over. */
  | 'superseded';

export interface UploadResult {
  status: UploadStatus;
  result: BuildResult;
}

export interface UploadContext {
  client: ApiClient;
  log: Logger;
  retryOptions: RetryOptions;
  /** Awaited before each change to the repository. */
  beforePublish(): Promise<void>;
}

/**
 * Uploads a build's packages, in place of all that the target made before. It never rejects, and
 * is safe to repeat. `pathOf` says where a package's file is.
 */
export async function uploadPackages(
  job: BuildJob,
  output: PipelineOutput,
  pathOf: (file: string) => string,
  context: UploadContext,
): Promise<UploadResult> {
  const { client, log, retryOptions, beforePublish } = context;
  const { signal } = retryOptions;
  const [target, build] = [job.target.id, job.id];
  const delivery: Delivery = {
    ...{ job, output, client, log, signal, pathOf },
    outputs: namesToKeep(output),
    query: { target, build, review: job.approval?.id, force: job.rebuild?.forced || undefined },
    change: (request) => retry(() => beforePublish().then(request), retryOptions),
  };
  try {
    const { buildProvenance } = output;
    if (buildProvenance)
      await delivery.change(() => sendProvenance(client, { target, build }, buildProvenance, signal));
    const send = (await retry(() => hasStaging(client, signal), retryOptions)) ? sendSet : sendEach;
    return { status: 'published', result: await send(delivery) };
  } catch (error) {
    const { version, recipe } = output.result;
    const result = { ...resultOfFailure(error), version, recipe };
    return { status: signal.reason instanceof Superseded ? 'superseded' : statusOf(error, result), result };
  }
}

/** For a server with no staging, which publishes each package at once. */
async function sendEach(delivery: Delivery): Promise<BuildResult> {
  const { job, output, outputs: names, query, client, log, signal, pathOf, change } = delivery;
  const { id, repo } = job.target;
  for (const { name, version, file } of output.packages) {
    const stored = await change(() => publishPackage(client, repo, query, { file: pathOf(file), signal }));
    if (!stored) log.info(`The server keeps the ${name} ${version} that it had already`);
  }
  if (names) {
    const outputs = { target: id, names, before: job.previous.map(({ name }) => name) };
    const removed = await change(() => replaceOutputs(client, { repo, arch: job.arch }, outputs, signal));
    if (removed.length > 0) log.info(`Removed ${removed.join(', ')}, which the recipe no longer makes`);
  }
  return output.result;
}

function statusOf(error: unknown, { retryAfter, outcome }: BuildResult): UploadStatus {
  if (error instanceof ServerFailure) return 'server-error';
  if (retryAfter !== undefined || outcome === 'cancelled') return 'postponed';
  return error instanceof Refusal && !FINAL_REFUSALS.includes(error.status) ? 'blocked' : 'rejected';
}

/** The names that the target owns from now on, or undefined if its packages are to be left as they are. */
function namesToKeep({ packages, result }: PipelineOutput): string[] | undefined {
  if (packages.length > 0) return packages.map(({ name }) => name);
  const info = result.recipe?.info;
  if (!info || result.provenance?.packages.length === 0) return undefined;
  // After a rollback or a newer upload, the server's packages are not those of this recipe.
  if (!sameUpstream(result.version, info.version) && !info.dynamicVersion) return undefined;
  // With no build, it is not known which -debug packages belong to the published version, so all stay.
  return [...info.packages.map(({ name }) => name), ...debugNames(info)];
}
