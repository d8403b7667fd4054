import type { Standby } from '../../shared/api/activity.js';
import type { Logger } from '../../shared/logging/logger.js';

export const SHARE_THE_LOAD =
  'To share the load, run one `vieter cron` with queue_url, and `vieter worker` on each machine.';

/** Returns a function that logs how each answer to a heartbeat differs from the one before. */
export function standbyLogger(log: Logger): (standby: Standby[]) => void {
  let last: Standby[] = [];
  const lacks = (list: Standby[], { arch }: Standby): boolean => !list.some((one) => one.arch === arch);
  return (standby) => {
    for (const { arch, builder } of standby.filter((one) => lacks(last, one)))
      log.warn(`Standing by for ${arch}, which ${builder} builds. ${SHARE_THE_LOAD}`);
    for (const { arch, builder } of last.filter((one) => lacks(standby, one)))
      log.warn(`Taking over ${arch} from ${builder}`);
    last = standby;
  };
}
