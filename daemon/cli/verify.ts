import type { Command } from 'commander';
import { plural } from '../../shared/util/text.js';
import { examples } from './examples.js';
import { configFor, globalOptions } from './options.js';
import { print, printJson, printTable } from './output.js';

const MENDS = {
  server:
    "Copy a package or a target's file back from a backup, which has it under the same name in files/. Or take a package out with `vieter repos remove`. For state.sqlite, use `vieter restore`.",
  backup: 'Remove the damaged files, and run `vieter backup` to fetch them all again.',
};

export function addVerifyCommand(program: Command): void {
  program
    .command('verify')
    .description("check every file of this machine's server, or of a backup, against its checksum")
    .argument('[folder]', "a backup (default: the server's data_dir and pkg_dir)")
    .addHelpText('after', examples('verify', 'verify /srv/vieter-backup'))
    .action(async (folder: string | undefined, _options: object, command: Command) => {
      const { serverKeys } = await import('../../shared/config/keys/server.js');
      const { verifyBackup, verifyServer } = await import('../server/backup/verify.js');
      const report =
        folder === undefined
          ? await verifyServer(await configFor(command, serverKeys))
          : await verifyBackup(folder);
      const { files, problems } = report;
      if (problems.length > 0) process.exitCode = 1;

      const { json, raw } = globalOptions(command);
      if (json) return printJson(report);
      const rows = problems.map(({ problem, file, path }) => [problem, file, path]);
      if (rows.length > 0) printTable(['problem', 'file', 'path'], rows, raw);
      if (raw) return;
      const mend = folder === undefined ? MENDS.server : MENDS.backup;
      const summary = rows.length > 0 ? `${plural(rows.length, 'problem')}. ${mend}` : 'no problems.';
      print(`Checked ${plural(files, 'file')}: ${summary}`);
    });
}
