import { sameUpstream } from '../../../shared/pacman/release.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import type { BuildContext } from '../build-context.js';
import type { BuildJob, BuildResult } from '../job.js';

/** The version of the target's staged build, if that is the recipe's `version` with the same or a raised release. */
function stagedAs({ staging }: BuildContext, version: string): string | undefined {
  const own = staging?.ownVersion;
  return own && sameUpstream(own, version) && compareVersions(own, version) >= 0 ? own : undefined;
}

/** The result of a job that only had to see whether the version moved, if the staged build has that version. */
export function keepStaged(build: BuildContext, version: string): BuildResult | undefined {
  const staged = build.job.keepsStaged && stagedAs(build, version);
  if (!staged) return undefined;
  return { outcome: 'staged', message: 'This version is staged already.', exitCode: 0, version: staged };
}

/** The job, as a rebuild if a set waits for one, or if it replaces a staged build that may have been one. */
export function asStagedRebuild(build: BuildContext, version: string): BuildJob {
  const { job, staging } = build;
  const isRebuild = staging?.isWanted || stagedAs(build, version);
  return isRebuild && !job.rebuild ? { ...job, rebuild: { forced: false, over: '' } } : job;
}
