import type { RecipeNotices } from '../../shared/api/provenance.js';
import type { TargetFileReader } from '../../shared/api/target-files.js';
import type { BuildConfig } from '../../shared/config/keys/daemon.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import type { Engine } from '../engine/engine.js';
import type { Remotes } from '../git/remotes.js';
import type { BuildJob } from './job.js';
import type { BuildLog } from './log/build-log.js';
import type { RepoReader } from './repo-reader.js';

/** The settings and services that all builds of this process share. */
export interface BuildHost {
  config: BuildConfig;
  clock: Clock;
  log: Logger;
  /** How long to wait for a server or an engine that does not answer, in milliseconds. */
  retryFor: number;
  /** By default, the engine that `docker` would use. */
  engine?: Engine;
  remotes: Remotes;
  /** The folder in `data_dir` that this process has locked. */
  folder: string;
  /** A folder that is emptied at each start. */
  scratch: string;
  /** The label on this process's containers, images and volumes. It removes only those that have it. */
  owner: string;
}

export type EngineHost = BuildHost & { engine: Engine };

/** One build, and all that its steps work with. */
export interface BuildContext {
  job: BuildJob;
  host: BuildHost;
  /** Scratch space for this build alone. */
  folder: string;
  log: BuildLog;
  repos: RepoReader;
  staging?: {
    /** The version of the target's staged build. */
    ownVersion?(): string | undefined;
    /** Deletes that build, and those that were built against it. Afterwards there is no `ownVersion`. */
    dropOwn?(): Promise<void>;
    /** `repos` has a staged set that waits for this build. */
    isWanted?: boolean;
    /** The server can't verify the packages, so the build does what it can. */
    verifiesHere?: boolean;
  };
  /** Gets each sample of the bytes that the build uses. */
  onMemory?(bytes: number): void;
  readFile: TargetFileReader;
  notices: RecipeNotices;
  /** Whether the server has approved another recipe since the job was made. */
  isApprovalOutdated(signal: AbortSignal): Promise<boolean>;
}
