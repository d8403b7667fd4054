import type { Phase } from '../../shared/api/activity.js';
import type { CurrentRecipe } from '../builder/inputs.js';
import {
  type BuildJob,
  isFailure,
  type JobApproval,
  type KnownRecipe,
  type RunResult,
} from '../builder/job.js';
import type { LibraryDependency } from '../builder/libraries.js';
import type { AurState } from './aur/aur-state.js';
import type { Change } from './changes/detector.js';
import type { ScheduledTarget } from './state/target-registry.js';
import type { BuildRecord } from './state/target-state.js';

/** One run of a target, from being due to its result. Most runs find no change, and need no job. */
export interface Run extends ScheduledTarget {
  readonly controller: AbortController;
  /** Resolves once the result has been applied to the target's state. */
  readonly done: Promise<RunResult>;
  phase: Phase;
  /** When the phase began, by `Clock.elapsed`. */
  since: number;
  /** The name of the worker that has its job, or empty for this process. */
  worker: string;
  /** Its phase is `queued` only for lack of memory. It has a slot already. */
  waitsForMemory?: boolean;
  /** Whether `recipe` is known to describe the recipe that it will build. */
  isRead: boolean;
  /** Its place in the queue. See `JobControl`. */
  startBy: number;
  /** The recipe as the remote has it, or as it was approved. It is set once the early check has passed. */
  current?: CurrentRecipe;
  /** What the AUR says of the target, such as its maintainers. It is set before `current`, for AUR targets only. */
  aur?: AurState;
  /** The recipe to build, for a reviewed target. It is set with `current`. */
  approval?: JobApproval;
  /** Says why a newer recipe waits, if one does. */
  hold?: string;
  /** The newest metadata of the recipe. */
  recipe?: KnownRecipe;
  /** The target's record, unless that is of a staged build that was dropped. */
  record?: BuildRecord;
  changes: Change[];
  enter(phase: Phase, worker?: string, waitsForMemory?: boolean): void;
  /** Only the first call counts. */
  finish(result: RunResult): void;
}

export const isForced = ({ state }: Run): boolean => state.running?.request?.forced === true;

export const needsBuild = (run: Run): boolean => run.changes.length > 0 || isForced(run);

export const lostLibrariesOf = ({ changes }: Run): LibraryDependency[] =>
  changes.flatMap(({ lostLibraries = [] }) => lostLibraries);

export const watchedChangesOf = ({ changes }: Run): NonNullable<Change['watched']> =>
  changes.flatMap(({ watched = [] }) => watched);

/** Whether a staged set is the only reason to compile. */
export const isOnlyForSet = (run: Run): boolean =>
  !isForced(run) &&
  run.changes.some(({ forSet }) => forSet) &&
  run.changes.every(({ forSet, routine }) => forSet || routine);

/**
 * The causes that must not wake the target again. A staged set's cause is left out if the build had other reasons
 * too: it may then have used the published packages, and the set still needs its rebuild.
 */
export function causesTriedBy(run: Run, { outcome }: RunResult): string[] {
  const usedSet = isOnlyForSet(run) || isFailure(outcome);
  return run.changes.flatMap(({ forSet, causes = [] }) => (forSet && !usedSet ? [] : causes));
}

/** The results of this run that would tell the server nothing new. Whoever asked for a run gets its log. */
export function quietResultsOf({ state, changes }: Run): BuildJob['quiet'] {
  const request = state.running?.request;
  const scheduled = !request || request.quiet === true;
  return {
    skip: scheduled && changes.every(({ routine }) => routine) && !isFailure(state.lastOutcome),
    passingFault: scheduled && state.faults > 0,
  };
}
