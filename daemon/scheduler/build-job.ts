import { settingsNeedRebuild } from '../builder/inputs.js';
import { type BuildJob, type EarlierRecipe, newJob, type Rebuild, reposFor } from '../builder/job.js';
import { newest } from '../builder/steps/choose-version.js';
import type { ArchContext } from './context.js';
import {
  isForced,
  isOnlyForSet,
  lostLibrariesOf,
  quietResultsOf,
  type Run,
  watchedChangesOf,
} from './run.js';
import { stagedWith } from './state/staged-record.js';
import type { ScheduledTarget, TargetRegistry } from './state/target-registry.js';
import type { BuildRecord } from './state/target-state.js';

/** What a job is told of its place among other builds. */
export type Ordering = Pick<BuildJob, 'blockers' | 'anyHome' | 'plannedFor' | 'mayLack'>;

/** What a job needs to know of the rest of the farm. */
interface FarmView extends Ordering {
  registry: TargetRegistry;
  /** The repos of all targets. */
  repos: Set<string>;
}

export async function buildJobFor(run: Run, context: ArchContext, farm: FarmView): Promise<BuildJob> {
  const { target, state, changes, record } = run;
  // No client has seen what is only staged, so its version may be used again, or given up.
  const { own } = await stagedWith(run, context.repoIndex);
  const served = own ? undefined : record;
  const reasons = [state.running?.request, ...changes].flatMap((cause) => cause?.reason ?? []);
  return newJob(context.arch, context.config, {
    kind: 'build',
    target,
    commit: run.current?.commit ?? '',
    approval: run.approval,
    reason: reasons.join('; '),
    repos: reposFor(target.repo, farm.repos),
    previous: served?.packages ?? [],
    used: await farm.registry.usedVersions.of(target, context.repoIndex),
    previousRecipe: recipeBehind(served),
    stagedRecipe: own && recipeBehind(record),
    foreignNames: context.serverKnowsOwners() ? [] : namesOwnedByOthers(run, farm.registry.all()),
    blockers: farm.blockers,
    anyHome: farm.anyHome,
    plannedFor: farm.plannedFor,
    mayLack: farm.mayLack,
    rebuild: await rebuildFor(run, context),
    usualMemory: state.usual?.memory,
    verify: context.config.verify_updates,
    onlyForSet: isOnlyForSet(run),
    keepsStaged: !isForced(run) && changes.every(({ routine }) => routine),
    quiet: quietResultsOf(run),
  });
}

function recipeBehind(record: BuildRecord | undefined): EarlierRecipe | undefined {
  if (!record?.recipeVersion) return undefined;
  return { commit: record.commit, fingerprint: record.fingerprint, recipeVersion: record.recipeVersion };
}

async function rebuildFor(run: Run, { repoIndex }: ArchContext): Promise<Rebuild | undefined> {
  const lost = lostLibrariesOf(run);
  const unmet = run.changes.flatMap((change) => change.unmet ?? []);
  const watched = watchedChangesOf(run);
  const outdated = watched.flatMap(({ before }) => before ?? []);
  const { record } = run;
  // With no record, nothing shows that what the server has was built with the settings.
  const isEdited = settingsNeedRebuild(record?.settings, run.target);
  if (!isForced(run) && !isEdited && lost.length + unmet.length + watched.length === 0) return undefined;
  const listing = await repoIndex.packages(run.target.repo);
  const versions = (run.recipe?.info.packages ?? []).flatMap(({ name }) => listing.get(name)?.version ?? []);
  const over = newest(versions) ?? '';
  // Edited settings force the build, since they may be the fix for a version that was rolled back.
  if (isForced(run) || (isEdited && record))
    return { forced: true, over, clean: run.state.running?.request?.clean };
  // These fields make a job wait for a lagging mirror. A changed recipe may not need the mirror, so it gets none.
  const isOnlyForLoss = run.changes.every((change) => change.causes || change.routine);
  return { forced: false, over, ...(isOnlyForLoss && { lost, unmet, outdated }) };
}

function namesOwnedByOthers({ target }: Run, targets: ScheduledTarget[]): string[] {
  return targets
    .filter((other) => other.target.id !== target.id && other.target.repo === target.repo)
    .flatMap(({ state }) => state.record?.packages.map(({ name }) => name) ?? []);
}
