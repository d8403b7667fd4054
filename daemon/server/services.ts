import type { Target } from '../../shared/api/types.js';
import type { ServerConfig } from '../../shared/config/keys/server.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import type { Activity } from './activity/activity.js';
import type { ChangeFeed } from './activity/change-feed.js';
import type { NoticeAlert } from './alerts/formats.js';
import type { PushDebouncer } from './hooks/push-debouncer.js';
import type { Metrics } from './metrics/metrics.js';
import type { Staging } from './staging/staging.js';
import type { Stores } from './stores.js';

export type Notice = Omit<NoticeAlert, 'target' | 'time'> & { target?: Target };

/** What routes work with. */
export interface Services extends Stores {
  config: ServerConfig & { api_key: string };
  log: Logger;
  clock: Clock;
  changeFeed: ChangeFeed;
  pushes: PushDebouncer;
  activity: Activity;
  staging: Staging;
  /** Sends an alert, if there is a `notify_url`. It may be called in a transaction. */
  announce(notice: Notice): void;
  /** Only with `collect_metrics`. */
  metrics: Metrics | undefined;
}
