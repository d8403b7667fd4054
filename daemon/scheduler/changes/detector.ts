import type { CurrentRecipe } from '../../builder/inputs.js';
import type { WatchedPackage } from '../../builder/job.js';
import type { LibraryDependency } from '../../builder/libraries.js';
import type { ScheduledTarget, TargetRegistry } from '../state/target-registry.js';
import type { BuildRecord } from '../state/target-state.js';
import type { RepoIndex } from '../sync/repo-index.js';
import type { DistributionSurvey } from './distribution-survey.js';
import type { RemoteCache } from './remote-cache.js';

/** Why a target needs a container. */
export interface Change {
  /** A phrase for the logs. */
  reason: string;
  /** The build only checks whether anything changed, so a skip sends no log. */
  routine?: boolean;
  /** The lost libraries for which the published version must be rebuilt, with a raised release. */
  lostLibraries?: LibraryDependency[];
  /** The same for dependencies that can no longer be met. */
  unmet?: string[];
  /** The same for watched packages that changed. `before` is unset if the record does not have it. */
  watched?: { before?: WatchedPackage; now: WatchedPackage }[];
  /** A staged set waits for the build. */
  forSet?: boolean;
  /** The target runs at once, due or not, unless its last run was for all of these already. */
  causes?: string[];
}

/** What every detector may look at. */
interface Check {
  scheduled: ScheduledTarget;
  /** The target's last build. A target with none is built without asking any detector. */
  record: BuildRecord;
  repoIndex: RepoIndex;
}

/** The input of the detectors that run as soon as the target is due. */
export interface EarlyCheck extends Check {
  remoteCache: RemoteCache;
  current: Promise<CurrentRecipe>;
}

/** The input of the detectors that run after the target's dependencies, whose builds may change the answer. */
export interface LateCheck extends Check {
  survey: DistributionSurvey;
  registry: TargetRegistry;
  /** The repos of all targets. */
  repos: Set<string>;
  /** The architecture that builds the target's `any` packages, unless it is this one. */
  anyHome: string | undefined;
}

/** Looks for one kind of change. It starts no container for the target, and changes no state. */
export type ChangeDetector<C extends Check> = (check: C) => Promise<Change | undefined>;
