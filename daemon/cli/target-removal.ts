import type { Command } from 'commander';
import type { RemovedTarget } from '../../shared/api/types.js';
import { UserError } from '../../shared/errors.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { globalOptions } from './options.js';
import { print, printJson, printTable } from './output.js';
import { printChange } from './print-change.js';
import { connectToTarget, TARGET_HELP } from './target-argument.js';

export function addTargetRemovalCommands(targets: Command): void {
  targets
    .command('remove')
    .description('remove a target and its logs')
    .argument('<target>', TARGET_HELP)
    .option('--packages', 'remove its packages from the repo too')
    .addHelpText('after', examples('targets remove hello --packages'))
    .action((word: string, { packages }: { packages?: boolean }, command: Command) =>
      runRemove(command, word, packages),
    );

  targets
    .command('prune')
    .description('remove the dependencies that nothing needs any more, with their packages')
    .option('--dry-run', 'only show what would be removed')
    .addHelpText('after', examples('targets prune --dry-run'))
    .action(async ({ dryRun = false }: { dryRun?: boolean }, command: Command) => {
      const { unlessAbsent } = await import('../../shared/api/answers.js');
      const client = await connect(command);
      await client.requireOurServer('vieter targets prune');
      const removed = await unlessAbsent(
        client.call<RemovedTarget[]>('POST', '/api/v1/targets/prune', { dry_run: dryRun }),
      );
      if (!removed) throw new UserError('This server cannot prune targets. Upgrade it.');
      const { json, raw } = globalOptions(command);
      if (json) return printJson(removed);
      if (removed.length === 0 && !raw) return print('There is nothing to prune.');
      const action = dryRun ? 'would remove' : 'removed';
      printTable(
        ['id', 'name', 'repo', 'action', 'packages'],
        removed.map(({ id, name, repo, packages }) => [id, name, repo, action, packages.join(' ')]),
        raw,
      );
    });
}

export async function runRemove(command: Command, word: string, withPackages = false): Promise<void> {
  const api = await import('../../shared/api/targets.js');
  const { client, id, label } = await connectToTarget(command, word);
  const packages = await api.packagesOfTarget(client, id);
  if (withPackages && !packages) {
    // This fails with the better message if there is no such target.
    await api.getTarget(client, id);
    throw new UserError(
      'This server does not tell which packages a target has. Leave --packages out, and use `vieter repos remove`.',
    );
  }
  await api.removeTarget(client, id, withPackages);
  const names = packages?.join(', ');
  const fate = withPackages
    ? ` Its packages went with it: ${names}.`
    : ` Its packages stay: ${names}. \`vieter repos remove REPO ARCH PACKAGE\` takes one out.`;
  printChange(command, { text: `Removed ${label}.${names ? fate : ''}`, json: { id } });
}
