import { once } from 'node:events';
import type { Command } from 'commander';
import { configFor } from './options.js';
import { watchStopSignals } from './signals.js';

export function addServerCommand(program: Command): void {
  program
    .command('server')
    .description('serve the pacman repositories, and keep the targets and build logs')
    .addHelpText('after', '\nExample:\n  VIETER_API_KEY=a-long-secret vieter server')
    .action(async (_options: object, command: Command) => {
      const { drain, cancel } = watchStopSignals();
      const stopped = once(drain, 'abort');
      const { serverKeys } = await import('../../shared/config/keys/server.js');
      const { requireKey } = await import('../../shared/config/load.js');
      const { createLogger } = await import('../../shared/logging/logger.js');
      const { startServer } = await import('../server/server.js');

      const config = await configFor(command, serverKeys);
      (await import('../server/import/vieter-layout.js')).refuseVietersData(config);
      const api_key = requireKey(config.api_key, 'api_key', '`openssl rand -hex 32` makes a good one.');
      const log = createLogger(config);
      const server = await startServer({ ...config, api_key }, log);
      // This is logged even at the default level: with `port = 0`, it is the only way to learn the port.
      const infoLog = log.level === 'warn' ? log.child({}, { level: 'info' }) : log;
      infoLog.info(
        { port: server.port },
        `Listening on port ${server.port}, with data in ${config.data_dir}`,
      );

      await stopped;
      log.info('Stopping');
      // A second signal exits at once. That is safe, since all that was acknowledged is on disk.
      cancel.addEventListener('abort', () => process.exit(0));
      await server.close();
    });
}
