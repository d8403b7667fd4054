import type { Command } from 'commander';
import type { AppliedTarget } from '../../shared/api/apply.js';
import { plural } from '../../shared/util/text.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { configFor, globalOptions } from './options.js';
import { print, printJson, printNote, printTable } from './output.js';

const ACTIONS = ['added', 'changed', 'removed', 'unchanged'] as const;
const MOST_NAMES_SHOWN = 10;

export function addFarmFileCommands(targets: Command): void {
  targets
    .command('export')
    .description('print the targets and their settings as TOML, with no credentials')
    .option('--files <folder>', "save the targets' patches and files here, and name them by path")
    .addHelpText('after', examples('targets export >farm.toml', 'targets export --files files >farm.toml'))
    .action(async ({ files }: { files?: string }, command: Command) => {
      const { allTargets } = await import('../../shared/api/targets.js');
      const { saveFilesOf } = await import('../../shared/farm-file/save-files.js');
      const { writeFarmFile } = await import('../../shared/farm-file/write.js');
      const client = await connect(command);
      const all = await allTargets(client);
      const pathOf = files === undefined ? undefined : await saveFilesOf(client, all, files);
      process.stdout.write(writeFarmFile(all, pathOf));
    });

  targets
    .command('apply')
    .description('make the targets match a file, all or nothing')
    .argument('<file>', 'TOML as `targets export` prints it, or - for standard input')
    .option('--prune', 'also remove the targets that the file lacks; their packages stay')
    .option('--dry-run', 'only say what would change')
    .addHelpText('after', examples('targets apply farm.toml --prune --dry-run'))
    .action(async (path: string, { prune = false, dryRun = false }, command: Command) => {
      const { applyTargets } = await import('../../shared/api/apply.js');
      const { readFarmFile } = await import('../../shared/farm-file/read.js');
      const farm = await readFarmFile(path);
      const { aurKeys } = await import('../../shared/config/keys/aur.js');
      const { aurBaseOf } = await import('../../shared/aur/package-base.js');
      const { AUR_REVIEW } = await import('../../shared/aur/review.js');
      const { approveAdded } = await import('./approve-added.js');
      const { aur_url } = await configFor(command, aurKeys.pick({ aur_url: true }));
      for (const target of farm.targets)
        if (aurBaseOf(target.fields.url ?? '', aur_url)) target.default_review = AUR_REVIEW;
      const client = await connect(command);
      const applied = await applyTargets(client, farm, { prune, dryRun });
      await approveAdded(
        command,
        client,
        applied.flatMap(({ action, id }) => (action === 'added' && id) || []),
      );
      const { json, raw } = globalOptions(command);
      if (json) return printJson(applied);
      const rows = applied
        .filter(({ action }) => action !== 'unchanged' && action !== 'unlisted')
        .map(({ action, id, name, repo, fields }) => [action, id ?? '', name, repo, fields.join(',')]);
      printTable([], rows, raw);
      if (!raw) printSummary(applied, prune, dryRun);
    });
}

function printSummary(applied: AppliedTarget[], prune: boolean, dryRun: boolean): void {
  const counts = ACTIONS.map((one) => `${applied.filter(({ action }) => action === one).length} ${one}`);
  print(`${counts.join(', ')}.${dryRun ? ' This was a dry run, so the farm is as it was.' : ''}`);
  const names = applied.filter(({ action }) => action === 'unlisted').map(({ name }) => name);
  if (names.length === 0) return;
  const shown = names.slice(0, MOST_NAMES_SHOWN).join(', ') + (names.length > MOST_NAMES_SHOWN ? ', …' : '');
  const fix = prune
    ? 'A dependency stays until `vieter targets prune` finds it unneeded.'
    : '--prune removes such targets.';
  printNote(`The file lacks ${plural(names.length, 'target')} of the farm: ${shown}. ${fix}`);
}
