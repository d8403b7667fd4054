import type { ServerConfig } from '../../../shared/config/keys/server.js';
import { parseCron } from '../../../shared/cron/expression.js';
import { nextTime } from '../../../shared/cron/next-time.js';
import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import type { Clock } from '../../../shared/util/clock.js';
import { plural } from '../../../shared/util/text.js';
import type { Logs } from './logs.js';

const DAY_SECONDS = 24 * 60 * 60;

/**
 * Removes old logs on `log_removal_schedule`, and also at start-up, in case the machine is always off at
 * those times. Returns a function that stops it.
 */
export function startLogExpiry(logs: Logs, config: ServerConfig, log: Logger, clock: Clock): () => void {
  if (config.max_log_age === 0) return () => {};
  const schedule = parseCron(config.log_removal_schedule);
  let cancel: () => void;
  const expire = (): void => {
    const now = clock.now();
    cancel = clock.after(nextTime(schedule, now) - now, expire);
    logs.removeStartedBefore(now / 1000 - config.max_log_age * DAY_SECONDS).then(
      (count) => count > 0 && log.info(`Removed ${plural(count, 'build log')} older than max_log_age`),
      (error) => log.error(`Cannot remove old build logs: ${messageOf(error)}`),
    );
  };
  expire();
  return () => cancel();
}
