import type { Command } from 'commander';
import type { ServiceOptions } from '../service/service-context.js';
import { globalOptions } from './options.js';
import { printWarning } from './output.js';
import { watchStopSignals } from './signals.js';

/** What `cron`, `agent` and `worker` start with. */
export async function prepareService(command: Command): Promise<ServiceOptions> {
  const signals = watchStopSignals();
  const { daemonKeys } = await import('../../shared/config/keys/daemon.js');
  const { findConnection } = await import('../../shared/config/local-farm.js');
  const { createLogger } = await import('../../shared/logging/logger.js');
  const { loadConfig } = await import('../../shared/config/load.js');
  const { config, givenKeys, warnings } = loadConfig(daemonKeys, globalOptions(command).configFile);
  for (const warning of warnings) printWarning(warning);
  (await import('../server/import/vieter-layout.js')).refuseVietersData(config);
  const connection = await findConnection(config);
  const log = createLogger({ ...config, api_key: connection.apiKey });
  if (config.health_port)
    (await import('../service/health-port.js')).answerHealthChecks(config.health_port, log);
  return { config, givenKeys, connection, signals, log };
}
