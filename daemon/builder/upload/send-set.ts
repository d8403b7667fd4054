import { Refusal } from '../../../shared/api/answers.js';
import type { ApiClient, Query } from '../../../shared/api/client.js';
import { publishPackage } from '../../../shared/api/packages.js';
import { commitSet, type SetResult } from '../../../shared/api/staging.js';
import type { Logger } from '../../../shared/logging/logger.js';
import { truncate } from '../../../shared/util/text.js';
import type { BuildJob, BuildResult } from '../job.js';
import type { PipelineOutput } from '../pipeline.js';

const LONGEST_NOTE = 1000;

/** One build's upload, for either way of sending it. */
export interface Delivery {
  job: BuildJob;
  output: PipelineOutput;
  /** The names that the target owns from now on, or undefined if its packages are to be left as they are. */
  outputs: string[] | undefined;
  /** What every request of the upload says of the build. */
  query: Query;
  client: ApiClient;
  log: Logger;
  signal: AbortSignal;
  pathOf(file: string): string;
  /** Makes a request that changes the repository, with retries. */
  change<T>(request: () => Promise<T>): Promise<T>;
}

/** Uploads the packages as one set. A skipped build sends an empty one, which replaces what it had staged. */
export async function sendSet(delivery: Delivery): Promise<BuildResult> {
  const { job, output, outputs, client, signal, pathOf, change } = delivery;
  const { repo } = job.target;
  const { packages, result, staged } = output;
  if (packages.length === 0 && !result.provenance?.packages.length) return result;
  const query = { ...delivery.query, set: job.id };
  const contents = {
    ...{ ...staged, outputs, arch: job.arch, verify: job.verify ?? false },
    packages: packages.map(({ name }) => name),
    linked: result.provenance?.needs?.map(({ library, provider }): [string, string] => [library, provider]),
  };
  const send = async (): Promise<SetResult> => {
    for (const { file } of packages)
      await change(() => publishPackage(client, repo, query, { file: pathOf(file), signal }));
    return await change(() => commitSet(client, repo, query, contents, signal));
  };
  // A commit uses up the set's uploads. If its answer was lost, the retry finds none, and they are sent again.
  const answer = await send().catch((error: unknown) => {
    if (error instanceof Refusal && error.conflict === 'incomplete') return send();
    throw error;
  });
  return resultOf(answer, delivery);
}

function resultOf(answer: SetResult, { job, output: { result, packages }, log }: Delivery): BuildResult {
  if (answer.removed.length > 0)
    log.info(`Removed ${answer.removed.join(', ')}, which the recipe no longer makes`);
  const isStaged = packages.length > 0 && answer.staged.some(({ arch }) => arch === job.arch);
  const notes = [
    ...answer.staged.map(({ arch, findings }) => `The set waits for ${arch}, since ${findings.join('; ')}.`),
    ...answer.warnings.map((warning) => `Warning: ${warning}.`),
  ];
  for (const warning of answer.warnings) log.warn(warning);
  const unmet = [...new Set([...answer.unmet, ...(job.rebuild?.unmet ?? [])])];
  return {
    ...result,
    outcome: isStaged ? 'staged' : result.outcome,
    message:
      notes.length > 0
        ? `${result.message.replace(/\.$/, '')}. ${truncate(notes.join(' '), LONGEST_NOTE)}`
        : result.message,
    provenance: result.provenance && {
      ...result.provenance,
      ...(isStaged && { staged: true }),
      ...(unmet.length > 0 && { unmet }),
    },
  };
}
