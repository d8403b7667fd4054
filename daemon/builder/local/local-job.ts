import type { ApiClient } from '../../../shared/api/client.js';
import type { Target } from '../../../shared/api/types.js';
import type { BuildHost } from '../build-context.js';
import { type BuildJob, type JobTarget, newJob } from '../job.js';

/** A build that a person started on the command line. */
export interface LocalBuild {
  host: BuildHost;
  /** One of the config's architectures. Unset for the first that suits. */
  arch?: string;
  /** The abort reason should be an Interruption. */
  signal: AbortSignal;
  onOutput(chunk: Buffer): void;
}

export type ApprovedRecipe = Pick<BuildJob, 'commit' | 'approval'>;

/** Gives the recipe that a command may use, or undefined if the target is not reviewed. Throws if none is approved. */
export type ApprovalFinder = (
  local: { host: BuildHost; client: ApiClient; signal: AbortSignal },
  target: Target,
) => Promise<ApprovedRecipe | undefined>;

/** A job that no scheduler made, so it knows of no earlier build. */
export function localJob(
  { host: { config }, arch = config.arch[0] }: Pick<LocalBuild, 'host' | 'arch'>,
  target: JobTarget,
  repos: string[],
  approved?: ApprovedRecipe,
): BuildJob {
  return newJob(arch, config, {
    kind: 'build',
    target,
    commit: '',
    ...approved,
    reason: 'asked for on the command line',
    repos,
    previous: [],
    foreignNames: [],
    blockers: [],
    verify: config.verify_updates,
    quiet: { skip: false, passingFault: false },
  });
}
