import type { Command } from 'commander';
import { formatLocalTime } from '../../shared/util/local-time.js';
import { formatSize, plural } from '../../shared/util/text.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { printError } from './output.js';
import { printChange } from './print-change.js';

export function addBackupCommand(program: Command): void {
  program
    .command('backup')
    .description("copy a running server's data to a folder, or bring the copy there up to date")
    .argument('<folder>', 'a new or empty folder, or that of an earlier backup')
    .addHelpText('after', examples('backup /srv/vieter-backup'))
    .action(async (folder: string, _options: object, command: Command) => {
      const { takeBackup } = await import('../server/backup/take-backup.js');
      const report = await takeBackup(await connect(command), folder);
      const { made_at, files, copied, copied_bytes, signing_key, left_out } = report;
      const lines = [
        `${folder} has the server as of ${formatLocalTime(made_at * 1000)}. Copied ${copied} of ${plural(files, 'file')} (${formatSize(copied_bytes)}).`,
        ...(signing_key ? [`The signing key ${signing_key} is not in it. Keep a copy of that too.`] : []),
      ];
      printChange(command, { text: lines.join('\n'), json: report });
      if (left_out.length === 0) return;
      for (const file of left_out) printError(`Left out ${file}, which is missing or damaged on the server.`);
      printError('Run `vieter verify` on the server.');
      process.exitCode = 1;
    });
}
