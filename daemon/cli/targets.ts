import type { Command } from 'commander';
import { describeValue } from '../../shared/api/target-field.js';
import { isSet, maskedTarget, TARGET_FIELDS } from '../../shared/api/target-fields.js';
import { targetName } from '../../shared/api/target-name.js';
import { UsageError } from '../../shared/errors.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { addFarmFileCommands } from './farm-file.js';
import { atLeast, configFor, globalOptions } from './options.js';
import { printJson, printTable, printWarning } from './output.js';
import { printChange } from './print-change.js';
import { connectToTarget, TARGET_HELP } from './target-argument.js';
import { addBuildControls, addTargetBuildCommand } from './target-builds.js';
import { addCheckoutCommand } from './target-checkout.js';
import {
  editedFields,
  type FieldValues,
  type TargetFlags,
  usingTargetFlags,
  withTargetFlags,
  withUnsetFlag,
} from './target-flags.js';
import { addTargetRemovalCommands } from './target-removal.js';
import { readResults } from './target-results.js';
import { addWhyCommand } from './target-why.js';

export function addTargetsCommand(program: Command): void {
  const targets = program.command('targets').description('manage what the farm builds');

  withTargetFlags(targets.command('add'), ['url', 'repo'])
    .description('add a target')
    .argument('<url>', 'a Git repository with a PKGBUILD or, with --kind url, a link to a lone one')
    .argument('<repo>', 'the repo to publish to')
    .addHelpText(
      'after',
      examples(
        'targets add https://aur.archlinux.org/yay-bin.git farm',
        "targets add git@example.org:pkgs.git farm --path hello --schedule '0 */6' --arch x86_64,aarch64",
      ),
    )
    .action((url: string, repo: string, _options: object, command: Command) =>
      runAdd(command, { url, repo }),
    );

  addCommonTargetCommands(targets);

  addTargetRemovalCommands(targets);
  addBuildControls(targets);
  addCheckoutCommand(targets);
  addFarmFileCommands(targets);
  addWhyCommand(targets);
}

/** Adds the subcommands that Vieter 0.3 also has under `repos`, with the same arguments. */
export function addCommonTargetCommands(parent: Command): void {
  const group = parent.name();
  parent
    .command('list')
    .description('list targets')
    .option('-l, --limit <n>', 'the most targets to list', atLeast(1), 25)
    .option('-o, --offset <n>', 'how many to skip', atLeast(0), 0)
    .option('--repo <name>', 'only those of this repo')
    .option('--arch <name>', 'only those for this architecture')
    .option('-q, --query <text>', 'only those with this in their URL, path or branch')
    .addHelpText('after', examples(`${group} list --repo farm -q python`))
    .action(async (filter: Record<string, string | number>, command: Command) => {
      const { listTargets } = await import('../../shared/api/targets.js');
      const client = await connect(command);
      const list = await listTargets(client, filter);
      const { json, raw } = globalOptions(command);
      if (json) return printJson(list.map(maskedTarget));
      // Scripts count on Vieter's four columns.
      if (raw)
        return printTable(
          [],
          list.map(({ id, kind, url, repo }) => [id, kind, url, repo]),
          raw,
        );
      const resultOf = await readResults(client);
      const rows = list.map((target) => {
        const { outcome, version } = resultOf(target.id);
        const state = [outcome, target.paused && 'paused'].filter(Boolean).join(', ');
        return [target.id, targetName(target), target.repo, state, version, target.url];
      });
      printTable(['id', 'name', 'repo', 'outcome', 'version', 'url'], rows);
    });

  parent
    .command('info')
    .description('show a target')
    .argument('<target>', TARGET_HELP)
    .addHelpText('after', examples(`${group} info hello`))
    .action(async (word: string, _options: object, command: Command) => {
      const { getTarget } = await import('../../shared/api/targets.js');
      const { client, id } = await connectToTarget(command, word);
      const target = await getTarget(client, id);
      const { json, raw } = globalOptions(command);
      if (json) return printJson(maskedTarget(target));
      const fields = TARGET_FIELDS.filter(({ since }) => since !== 'vieter-ts').map(({ name }) => [
        name,
        target[name],
      ]);
      // A target has few of the settings, so only those that are set get rows, one for each item.
      const settings = TARGET_FIELDS.filter(({ since }) => since === 'vieter-ts')
        .filter((field) => isSet(field, target))
        .flatMap((field) => describeValue(field, target[field.name]).map((item) => [field.name, item]));
      const arch = target.arch.map(({ value }) => value).join(',');
      const paused = target.paused ? 'yes' : 'no';
      const summary = raw ? {} : { name: targetName(target), ...(await readResults(client))(id) };
      printTable(
        [],
        [
          ['id', id],
          ...Object.entries<string>(summary),
          ...fields,
          ['arch', arch],
          ['paused', paused],
          ...settings,
        ],
        raw,
      );
    });

  withUnsetFlag(withTargetFlags(parent.command('edit')))
    .description('change a target; an empty value clears a field')
    .argument('<target>', TARGET_HELP)
    .addHelpText(
      'after',
      examples(
        `${group} edit hello --schedule '30 4' --branch ''`,
        `${group} edit hello --patch fix.patch --unset env=CC`,
      ),
    )
    .action((word: string, _options: object, command: Command) =>
      usingTargetFlags(command, {}, (flags) => runEdit(command, word, flags)),
    );

  addTargetBuildCommand(parent);
}

export function runAdd(command: Command, positional: FieldValues): Promise<void> {
  return usingTargetFlags(command, { kind: 'git', ...positional }, (flags) => add(command, flags));
}

async function add(command: Command, { fields, files }: TargetFlags): Promise<void> {
  const api = await import('../../shared/api/targets.js');
  const { duplicateWarning } = await import('../../shared/api/same-recipe.js');
  const { aurKeys } = await import('../../shared/config/keys/aur.js');
  const { aurBaseOf } = await import('../../shared/aur/package-base.js');
  const { AUR_REVIEW } = await import('../../shared/aur/review.js');
  const { serverHasReview } = await import('../../shared/api/reviews.js');
  const { approveAdded } = await import('./approve-added.js');
  const { aur_url } = await configFor(command, aurKeys.pick({ aur_url: true }));
  const client = await connect(command);
  if (!fields.review && aurBaseOf(fields.url ?? '', aur_url) && (await serverHasReview(client)))
    fields.review = AUR_REVIEW;
  // The list only serves a warning, so a failure to read it must not stop the add.
  const warning = duplicateWarning(await api.allTargets(client).catch(() => []), fields);
  const id = await api.addTarget(client, fields, files);
  if (warning) printWarning(warning);
  printChange(command, {
    text: `Added target${id === undefined ? '' : ` ${id}`}.`,
    json: { id: id ?? null },
    raw: String(id ?? ''),
  });
  if (id) await approveAdded(command, client, [id]);
}

async function runEdit(command: Command, word: string, { fields, files }: TargetFlags): Promise<void> {
  if (Object.keys(fields).length === 0 && !command.getOptionValue('unset'))
    throw new UsageError('Name something to change, such as --schedule.');
  const api = await import('../../shared/api/targets.js');
  const { client, id, label } = await connectToTarget(command, word);
  await api.editTarget(
    client,
    id,
    await editedFields(command, fields, () => api.getTarget(client, id)),
    files,
  );
  printChange(command, { text: `Changed ${label}.`, json: { id } });
}
