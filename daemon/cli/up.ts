import { hostname } from 'node:os';
import type { Command } from 'commander';
import { configFor } from './options.js';
import { print } from './output.js';
import { watchStopSignals } from './signals.js';

export function addUpCommand(program: Command): void {
  program
    .command('up')
    .description('run a server and a daemon together, with no config needed')
    .addHelpText('after', '\nExample:\n  VIETER_PORT=8080 vieter up')
    .action(async (_options: object, command: Command) => {
      const signals = watchStopSignals();
      const { daemonKeys } = await import('../../shared/config/keys/daemon.js');
      const { serverKeys } = await import('../../shared/config/keys/server.js');
      const { ensureLocalKey, keyFileIn, localAddress, saveLocalAddress } = await import(
        '../../shared/config/local-farm.js'
      );
      const { flag } = await import('../../shared/config/values.js');
      const given = await configFor(
        command,
        serverKeys.extend({ ...daemonKeys.shape, build_new_targets: flag.default(true) }),
      );
      (await import('../server/import/vieter-layout.js')).refuseVietersData(given);
      const config = { ...given, api_key: given.api_key ?? (await ensureLocalKey(given.data_dir)) };

      const { createLogger } = await import('../../shared/logging/logger.js');
      const { startServer } = await import('../server/server.js');
      const { runDaemon } = await import('../service/daemon.js');
      const log = createLogger(config, 'INFO');
      const server = await startServer(config, log);
      try {
        const address = localAddress(config.host, server.port);
        await saveLocalAddress(config.data_dir, address);
        if (config.log_format === 'text') {
          const outside = address.replace(
            '//localhost:',
            config.host === '127.0.0.1' ? '//localhost:' : `//${hostname()}:`,
          );
          print(
            greeting(
              address,
              outside,
              config.data_dir,
              given.api_key ? 'the one in your config' : keyFileIn(config.data_dir),
            ),
          );
        }
        await runDaemon({ config, connection: { address, apiKey: config.api_key }, log, signals });
      } finally {
        await server.close();
      }
    });
}

function greeting(address: string, outside: string, dataDir: string, key: string): string {
  return `Vieter is up at ${address}
  Data:     ${dataDir}
  API key:  ${key}

Add a target to the repo "farm", from another terminal:

  vieter targets add https://aur.archlinux.org/yay-bin.git farm

Then add these lines to /etc/pacman.conf${outside === address ? '' : ` (on other machines, with ${outside})`}:

  [farm]
  Server = ${address}/$repo/$arch
  SigLevel = Optional
`;
}
