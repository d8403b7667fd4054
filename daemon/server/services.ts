import type { ServerConfig } from '../../shared/config/keys/server.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import type { Activity } from './activity/activity.js';
import type { ChangeFeed } from './activity/change-feed.js';
import type { Metrics } from './metrics/metrics.js';
import type { Stores } from './stores.js';

/** What routes work with. */
export interface Services extends Stores {
  config: ServerConfig & { api_key: string };
  log: Logger;
  clock: Clock;
  changeFeed: ChangeFeed;
  activity: Activity;
  /** Only with `collect_metrics`. */
  metrics: Metrics | undefined;
}
