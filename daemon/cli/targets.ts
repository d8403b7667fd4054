import type { Command } from 'commander';
import { connect } from './connect.js';
import { globalOptions, wholeNumber } from './options.js';
import { print, printTable } from './output.js';

export function addTargetsCommand(program: Command): void {
  const targets = program.command('targets').description('manage what the farm builds');

  targets
    .command('list')
    .description('list targets')
    .option('-l, --limit <n>', 'the most targets to list', wholeNumber(1), 25)
    .option('-o, --offset <n>', 'how many to skip', wholeNumber(0), 0)
    .option('--repo <name>', 'only those of this repo')
    .option('--arch <name>', 'only those for this architecture')
    .option('-q, --query <text>', 'only those with this in their URL, path or branch')
    .action(async (filter: Record<string, string | number>, command: Command) => {
      const { listTargets } = await import('../../shared/api/targets.js');
      const list = await listTargets(await connect(command), filter);
      const rows = list.map(({ id, kind, url, repo }) => [id, kind, url, repo]);
      printTable(['id', 'kind', 'url', 'repo'], rows, globalOptions(command).raw);
    });

  targets
    .command('add')
    .description('add a target')
    .argument('<url>', 'a Git repository with a PKGBUILD or, with --kind url, a link to a lone one')
    .argument('<repo>', 'the repo to publish to')
    .option('--kind <kind>', 'git or url', 'git')
    .option('--branch <name>', "the branch to build (default: the remote's own)")
    .option('--path <folder>', 'the folder in the repository that holds the PKGBUILD')
    .option('--schedule <expression>', "when to build (default: the daemon's global_schedule)")
    .option('--arch <names>', "comma-separated architectures (default: the server's default_arch)")
    .action(async (url: string, repo: string, fields: Record<string, string>, command: Command) => {
      const { addTarget } = await import('../../shared/api/targets.js');
      const id = await addTarget(await connect(command), { url, repo, ...fields });
      print(
        globalOptions(command).raw ? String(id ?? '') : `Added target${id === undefined ? '' : ` ${id}`}.`,
      );
    });
}
