import type { Command } from 'commander';
import type { ServerConfig } from '../../shared/config/keys/server.js';
import { formatLocalTime } from '../../shared/util/local-time.js';
import { plural } from '../../shared/util/text.js';
import type { RestoreReport } from '../server/backup/restore.js';
import { examples } from './examples.js';
import { configFor } from './options.js';
import { printError, printWarning } from './output.js';
import { printChange } from './print-change.js';

export function addRestoreCommand(program: Command): void {
  program
    .command('restore')
    .description("fill a stopped server's empty data_dir from a backup")
    .argument('<folder>', 'a folder that `vieter backup` has filled')
    .addHelpText('after', examples('restore /srv/vieter-backup'))
    .action(async (folder: string, _options: object, command: Command) => {
      const { serverKeys } = await import('../../shared/config/keys/server.js');
      const { restoreBackup } = await import('../server/backup/restore.js');
      const config = await configFor(command, serverKeys);
      const fingerprint = await fingerprintOfKey(config);
      const report = await restoreBackup(folder, config);
      printChange(command, { text: describe(report, config.data_dir), json: report });

      if (report.signing_key && report.signing_key !== fingerprint) {
        printWarning(
          `Clients trust the key ${report.signing_key}, and signing_key is ${fingerprint ?? 'not set'}. Set it to that key before the server starts, or clients will refuse the repos.`,
        );
      }
      for (const { file, problem, path } of report.left_out)
        printError(`Left out ${file}: ${path} is ${problem}.`);
      if (report.left_out.length > 0) process.exitCode = 1;
    });
}

async function fingerprintOfKey({
  signing_key,
  signing_passphrase,
}: ServerConfig): Promise<string | undefined> {
  if (!signing_key) return undefined;
  const { loadSigningKey } = await import('../server/repository/signing-key.js');
  return (await loadSigningKey(signing_key, signing_passphrase)).fingerprint;
}

function describe({ made_at, files, dropped_builds, tokens }: RestoreReport, dataDir: string): string {
  return [
    `Restored the server as of ${formatLocalTime(made_at * 1000)} into ${dataDir}: ${plural(files, 'file')}.`,
    dropped_builds > 0 && `Dropped ${plural(dropped_builds, 'staged build')}, which the farm makes again.`,
    tokens.length > 0 && `These tokens work, even if they were revoked since: ${tokens.join(', ')}.`,
    'Start the server, and repeat any rollback or rejection made since then, before the daemon starts.',
    'To catch up on builds at once: vieter targets build --all --remote',
  ]
    .filter(Boolean)
    .join('\n');
}
