import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { unlessAbsent } from '../../shared/api/answers.js';
import { type ApiClient, pathOf } from '../../shared/api/client.js';
import {
  commitSet,
  describeBuild,
  involves,
  readStaging,
  type StagedBuild,
  type StagedSet,
} from '../../shared/api/staging.js';
import { nameIn, namesOffered } from '../../shared/pacman/dependency.js';
import { type RetryOptions, retry } from '../../shared/retry.js';
import type { BuildContext } from './build-context.js';
import type { BuildJob, BuildResult } from './job.js';
import type { PipelineOutput } from './pipeline.js';
import type { RepoReader } from './repo-reader.js';

// Decides whether a build takes its dependencies from what is published, or from a staged set.

interface Server {
  client: ApiClient;
  retryOptions: RetryOptions;
  beforePublish(): Promise<void>;
}

/** Runs `attempt` with the packages that suit the job and, if that fails, once more with the others. */
export async function buildAmongSets<Output extends PipelineOutput>(
  build: BuildContext,
  server: Server,
  attempt: (build: BuildContext) => Promise<Output>,
): Promise<Output> {
  const { job, log } = build;
  const { id } = job.target;
  const list = await retry(() => readStaging(server.client, server.retryOptions.signal), server.retryOptions);
  if (!list) return await attempt({ ...build, staging: { verifiesHere: job.verify } });

  const sets = list.sets.filter(({ arch }) => arch === job.arch);
  const own = sets.flatMap(({ builds }) => builds).find(({ target_id }) => target_id === id);
  let ownVersion = own?.packages[0]?.version;
  const dropOwn = async (): Promise<void> => {
    await commitEmptySet(job, server);
    ownVersion = undefined;
  };
  const attemptWith = async (chosen: StagedSet[]): Promise<Output> => {
    const builds = chosen.flatMap((set) => set.builds).filter(({ target_id }) => target_id !== id);
    if (builds.length > 0) log.note(`Using the staged ${builds.map(describeBuild).join(', ')}`);
    const against = new Set<number>();
    const output = await attempt({
      ...build,
      repos: withStaged(build.repos, builds, against, job.arch, server),
      staging: { ownVersion: () => ownVersion, dropOwn, isWanted: chosen.some((set) => waitsFor(set, id)) },
    });
    return { ...output, staged: { against: [...against], seen: builds.map(({ set }) => set) } };
  };

  const joined = sets.filter((set) => involves(set, id) && set.builds.some((other) => other !== own));
  if (job.onlyForSet && joined.length > 0) return await attemptWith(joined);
  // A change to the target must not wait behind another's failure. It is built against the set afterwards.
  const isStuck = joined.some(({ rebuilds }) =>
    rebuilds.some(({ failed, target_id }) => failed && target_id !== id),
  );
  const first = isStuck ? [] : joined;
  const output = await attemptWith(first);
  if (!mayWorkOtherwise(output.result)) return output;

  const second =
    first.length > 0 ? [] : sets.filter((set) => joined.includes(set) || serves(set, id, output.result));
  if (first.length + second.length === 0) return output;
  log.note(
    `${output.result.message} Trying again with the ${second.length > 0 ? 'staged' : 'published'} packages.`,
  );
  return await attemptWith(second);
}

/** A target's set replaces the one that it had staged, so an empty one only deletes that. */
async function commitEmptySet(job: BuildJob, { client, retryOptions, beforePublish }: Server): Promise<void> {
  const query = { target: job.target.id, review: job.approval?.id, set: job.id };
  await retry(async () => {
    await beforePublish();
    await commitSet(client, job.target.repo, query, { packages: [], arch: job.arch }, retryOptions.signal);
  }, retryOptions);
}

const waitsFor = ({ rebuilds }: StagedSet, id: number): boolean =>
  rebuilds.some(({ target_id }) => target_id === id);

const mayWorkOtherwise = ({ outcome, retryAfter, recipe }: BuildResult): boolean =>
  ['failed', 'blocked'].includes(outcome) && retryAfter === undefined && recipe !== undefined;

/** Whether another build of the set has one of the failed build's dependencies. */
function serves({ builds }: StagedSet, id: number, { recipe, missing = [] }: BuildResult): boolean {
  const { buildDepends = [], checkDepends = [] } = recipe?.info ?? {};
  const needed = new Set([...buildDepends, ...checkDepends, ...missing].map(nameIn));
  const packages = builds.filter(({ target_id }) => target_id !== id).flatMap((one) => one.packages);
  return packages.flatMap(namesOffered).some((name) => needed.has(name));
}

/** The repos as they will be once `builds` are published. `used` gets the id of each that a package is taken from. */
function withStaged(
  repos: RepoReader,
  builds: StagedBuild[],
  used: Set<number>,
  arch: string,
  { client, retryOptions }: Server,
): RepoReader {
  return {
    histories: repos.histories,
    async download(repo, file, path, signal) {
      const here = builds.filter((build) => build.repo === repo);
      const name = file.replace(/(-[^-]*){3}$/, '');
      const holder = here.find(({ packages }) => packages.some((one) => one.name === name));
      if (holder) used.add(holder.id);
      const fetch = async (): Promise<boolean> => {
        const query = { builds: here.map(({ id }) => id).join(',') };
        const address = `/api/v1/staging/files${pathOf(arch, repo, file)}`;
        const answer = await unlessAbsent(client.download(address, query, { signal }));
        if (answer) await pipeline(answer.body, createWriteStream(path));
        return answer !== undefined;
      };
      const mayBeStaged = holder || (here.length > 0 && file === `${repo}.db`);
      // The set may have been published since it was listed.
      if (mayBeStaged && (await retry(fetch, { ...retryOptions, signal }))) return true;
      return await repos.download(repo, file, path, signal);
    },
  };
}
