import type { Command } from 'commander';
import type { ApiClient } from '../../shared/api/client.js';
import { formatSize } from '../../shared/util/text.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { globalOptions } from './options.js';
import { print, printJson, printTable } from './output.js';
import { addHistoryCommand } from './package-history.js';
import { printPackage } from './package-info.js';
import { readTargetLabels } from './target-results.js';

const ARCH_FLAG = ['--arch <name>', 'only for this architecture'] as const;

export function addPackagesCommand(program: Command): void {
  const packages = program.command('packages').description('show what the repositories hold');

  packages
    .command('list')
    .description('list the published packages')
    .argument('[repo]', 'only those of this repo')
    .option(...ARCH_FLAG)
    .option('-q, --query <text>', 'only those with this in their name or description')
    .addHelpText('after', examples('packages list', 'packages list farm -q python'))
    .action(async (repo: string | undefined, flags: { arch?: string; query?: string }, command: Command) => {
      const { listPackages } = await import('../../shared/api/package-lookup.js');
      const client = await connectToOurs(command);
      const all = await listPackages(client, { ...flags, repo });
      const { json, raw } = globalOptions(command);
      if (json) return printJson(all);
      const nameOf = raw ? String : await readTargetLabels(client);
      const rows = all.map(({ repo, repo_arch, name, version, size, owner }) => [
        ...[repo, repo_arch, name, version],
        raw ? size : formatSize(size),
        owner ? nameOf(owner) : '',
      ]);
      printTable(['repo', 'arch', 'name', 'version', 'size', 'target'], rows, raw);
    });

  packages
    .command('info')
    .description("show a package's dependencies, its kept versions, and where each came from")
    .argument('<package>', 'its name, or REPO/NAME')
    .option(...ARCH_FLAG)
    .option('--files', 'list its files instead')
    .addHelpText('after', examples('packages info hello', 'packages info farm/hello --files'))
    .action(async (word: string, { arch, files }: { arch?: string; files?: boolean }, command: Command) => {
      const { findPackage, packageFiles } = await import('../../shared/api/package-lookup.js');
      const client = await connectToOurs(command);
      const found = await findPackage(client, word, arch);
      const { json, raw } = globalOptions(command);
      if (files) {
        for (const one of found.filter(({ version }) => version)) one.files = await packageFiles(client, one);
      }
      if (json) return printJson(found);
      const nameOf = raw ? String : await readTargetLabels(client);
      for (const [index, one] of found.entries()) {
        if (index > 0 && !raw) print('');
        if (files)
          printTable(
            [],
            (one.files ?? []).map((path) => [`${one.repo}/${one.arch}`, path]),
            raw,
          );
        else printPackage(one, one.owner ? nameOf(one.owner) : 'none', raw);
      }
    });

  addHistoryCommand(packages);
}

async function connectToOurs(command: Command): Promise<ApiClient> {
  const client = await connect(command);
  await client.requireOurServer('vieter packages');
  return client;
}
