import { UsageError } from '../../shared/errors.js';
import { sleep, systemClock } from '../../shared/util/clock.js';
import { FolderInUse } from '../../shared/util/lock.js';
import { runDaemon } from './daemon.js';
import type { ServiceOptions } from './service-context.js';
import { SHARE_THE_LOAD } from './standby.js';

/** Runs a daemon that takes the settings it lacks from the server, and that stands by while another one builds. */
export async function runAgent(options: ServiceOptions): Promise<void> {
  const { config, log, signals, clock = systemClock } = options;
  if (config.queue_url)
    throw new UsageError('An agent builds on its own engine. With queue_url, run `vieter cron` and workers.');
  for (let attempt = 0; !signals.drain.aborted; attempt++) {
    try {
      return await runDaemon({ ...options, isAgent: true });
    } catch (error) {
      if (!(error instanceof FolderInUse)) throw error;
      if (attempt === 0)
        log.warn(`Standing by, since another daemon has the data_dir ${config.data_dir}. ${SHARE_THE_LOAD}`);
      await sleep(clock, config.polling_frequency * 1000, signals.drain).catch(() => {});
    }
  }
}
