import { sameUpstream } from '../../../shared/pacman/release.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import type { BuildContext } from '../build-context.js';
import type { BuildJob, BuildResult, KnownRecipe } from '../job.js';
import { hasGoneBackFrom } from './compare-with-published.js';

/**
 * A staged build whose recipe went back may be hostile, and so may all that was built with it installed. They
 * go before the compile, since their set could be published during it, or after it has failed.
 */
export async function dropSuspectStaged(
  build: BuildContext,
  recipe: KnownRecipe,
  signal: AbortSignal,
): Promise<void> {
  const { job, staging, log } = build;
  const version = staging?.ownVersion?.();
  if (!version || !(await hasGoneBackFrom(build, job.stagedRecipe, recipe, signal))) return;
  await staging?.dropOwn?.();
  log.note(`Dropped the staged ${version}, since its recipe went back or lost a commit`);
}

/** The version of the target's staged build, if that is the recipe's `version` with the same or a raised release. */
function stagedAs({ staging }: BuildContext, version: string): string | undefined {
  const own = staging?.ownVersion?.();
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
