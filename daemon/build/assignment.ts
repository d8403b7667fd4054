import type { BuildConfig } from '../../shared/config/keys/daemon.js';
import type { Clock } from '../../shared/util/clock.js';
import type { BuildLog } from './build-log.js';
import type { Farm } from './farm.js';
import type { BuildJob } from './job.js';
import type { Remotes } from './remote/remotes.js';

/** One build, and all that its stages work with. */
export interface Assignment {
  job: BuildJob;
  /** Scratch space for this build alone. */
  folder: string;
  log: BuildLog;
  farm: Farm;
  remotes: Remotes;
  config: BuildConfig;
  clock: Clock;
}
