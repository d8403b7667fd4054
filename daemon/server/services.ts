import type { ServerConfig } from '../../shared/config/keys/server.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import type { Activity } from './activity/activity.js';
import type { Bulletin } from './bulletin.js';
import type { Metrics } from './metrics.js';
import type { Repository } from './repository/repository.js';
import type { Jobs } from './store/jobs.js';
import type { Logs } from './store/logs.js';
import type { State } from './store/state.js';
import type { Targets } from './store/targets.js';

/** What routes work with. */
export interface Services {
  config: ServerConfig & { api_key: string };
  log: Logger;
  clock: Clock;
  state: State;
  targets: Targets;
  logs: Logs;
  jobs: Jobs;
  bulletin: Bulletin;
  activity: Activity;
  repository: Repository;
  /** Only with `collect_metrics`. */
  metrics: Metrics | undefined;
}
