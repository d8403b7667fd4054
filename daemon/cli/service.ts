import type { Command } from 'commander';
import type { ServiceOptions } from '../service/service-context.js';
import { configFor } from './options.js';
import { watchStopSignals } from './signals.js';

/** What `cron` and `worker` start with. */
export async function prepareService(command: Command): Promise<ServiceOptions> {
  const signals = watchStopSignals();
  const { daemonKeys } = await import('../../shared/config/keys/daemon.js');
  const { findConnection } = await import('../../shared/config/local-farm.js');
  const { createLogger } = await import('../../shared/logging/logger.js');
  const config = await configFor(command, daemonKeys);
  (await import('../server/import/vieter-layout.js')).refuseVietersData(config);
  const connection = await findConnection(config);
  const log = createLogger({ ...config, api_key: connection.apiKey });
  if (config.health_port)
    (await import('../service/health-port.js')).answerHealthChecks(config.health_port, log);
  return { config, connection, signals, log };
}
