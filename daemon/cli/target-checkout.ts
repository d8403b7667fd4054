import type { Command } from 'commander';
import { clientFor } from './connect.js';
import { examples } from './examples.js';
import { configFor } from './options.js';
import { printNote } from './output.js';
import { printChange } from './print-change.js';
import { watchStopSignals } from './signals.js';
import { TARGET_HELP } from './target-argument.js';

export function addCheckoutCommand(targets: Command): void {
  targets
    .command('checkout')
    .description("put a target's recipe in a folder, as the farm would build it")
    .argument('<target>', TARGET_HELP)
    .argument('<folder>', 'a new or empty one')
    .option('--upstream', "leave out the target's patches, files and appended lines")
    .addHelpText('after', examples('targets checkout yay-bin /tmp/yay-bin'))
    .action(async (word: string, destination: string, { upstream = false }, command: Command) => {
      const { buildKeys } = await import('../../shared/config/keys/daemon.js');
      const { clientKeys } = await import('../../shared/config/keys/common.js');
      const { resolveTarget } = await import('../../shared/api/resolve-target.js');
      const { checkOutTarget } = await import('../builder/local/checkout.js');
      const { withLocalHost } = await import('../service/local-build.js');
      const { findApproval } = await import('../service/local-review.js');
      const config = await configFor(command, buildKeys.extend(clientKeys.shape));
      const client = await clientFor(config);
      const id = await resolveTarget(client, word);
      const made = await withLocalHost(config, printNote, (host) =>
        checkOutTarget({
          host,
          client,
          id,
          destination,
          upstream,
          findApproval,
          signal: watchStopSignals().drain,
        }),
      );
      printChange(command, {
        text: `The recipe is in ${made.folder}. Build it there with: ${made.command}`,
        json: { id, ...made },
        raw: made.folder,
      });
    });
}
