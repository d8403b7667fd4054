import type { Command } from 'commander';
import { examples } from './examples.js';
import { configFor, globalOptions } from './options.js';
import { printJson, printTable, printWarning } from './output.js';

export function addImportCommand(program: Command): void {
  program
    .command('import')
    .description("copy Vieter's data, or a folder kept with repo-add, into a stopped server's data_dir")
    .argument('<folder>', "Vieter's data_dir, or the folder with NAME.db and its packages")
    .option('--pkg-dir <folder>', "Vieter's pkg_dir (default: pkgs in its data_dir)")
    .option('--repo <name>', "the repo for repo-add's packages (default: the database's name)")
    .addHelpText(
      'after',
      examples('import /srv/vieter --pkg-dir /srv/packages', 'import /srv/custom --repo farm'),
    )
    .action(async (folder: string, options: { pkgDir?: string; repo?: string }, command: Command) => {
      const { serverKeys } = await import('../../shared/config/keys/server.js');
      const { runImport } = await import('../server/import/import.js');
      const config = await configFor(command, serverKeys);
      const report = await runImport({ folder, ...options }, config, printWarning);
      const { complete, ...counts } = report;
      if (!complete) process.exitCode = 1;

      const { json, raw } = globalOptions(command);
      if (json) return printJson(report);
      const rows = Object.entries(counts).map(([kind, of]) => [kind, of.imported, of.present, of.failed]);
      printTable(['kind', 'imported', 'already here', 'left out'], rows, raw);
    });
}
