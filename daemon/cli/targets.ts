import type { Command } from 'commander';
import { TARGET_FIELDS, targetProblem } from '../../shared/api/target-fields.js';
import { targetName } from '../../shared/api/target-name.js';
import { UsageError } from '../../shared/errors.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { atLeast, globalOptions } from './options.js';
import { printJson, printTable, printWarning } from './output.js';
import { printChange } from './print-change.js';
import { connectToTarget, TARGET_HELP } from './target-argument.js';
import { addBuildControls, addTargetBuildCommand } from './target-builds.js';
import { readResults } from './target-results.js';

type Fields = Record<string, string | undefined>;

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

  targets
    .command('remove')
    .description('remove a target and its logs; its packages stay')
    .argument('<target>', TARGET_HELP)
    .addHelpText('after', examples('targets remove hello'))
    .action((word: string, _options: object, command: Command) => runRemove(command, word));

  addBuildControls(targets);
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
      if (json) return printJson(list);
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
      if (json) return printJson(target);
      const fields = TARGET_FIELDS.map(({ name }) => [name, target[name]]);
      const arch = target.arch.map(({ value }) => value).join(',');
      const paused = target.paused ? 'yes' : 'no';
      const summary = raw ? {} : { name: targetName(target), ...(await readResults(client))(id) };
      printTable(
        [],
        [['id', id], ...Object.entries<string>(summary), ...fields, ['arch', arch], ['paused', paused]],
        raw,
      );
    });

  withTargetFlags(parent.command('edit'))
    .description('change a target; an empty value clears a field')
    .argument('<target>', TARGET_HELP)
    .addHelpText('after', examples(`${group} edit hello --schedule '30 4' --branch ''`))
    .action(async (word: string, _options: object, command: Command) => {
      const fields = checkedFields(command);
      if (Object.keys(fields).length === 0)
        throw new UsageError('Name something to change, such as --schedule.');
      const { editTarget } = await import('../../shared/api/targets.js');
      const { client, id, label } = await connectToTarget(command, word);
      await editTarget(client, id, fields);
      printChange(command, { text: `Changed ${label}.`, json: { id } });
    });

  addTargetBuildCommand(parent);
}

/** Adds a flag for each field of a target, except for the fields that the command takes as arguments. */
export function withTargetFlags(command: Command, except: string[] = []): Command {
  for (const { name, flag } of TARGET_FIELDS) {
    if (!except.includes(name)) command.option(`--${name.replaceAll('_', '-')} <${flag[0]}>`, flag[1]);
  }
  return command.option(
    '--arch <names>',
    "comma-separated architectures (default: the server's default_arch)",
  );
}

export async function runAdd(command: Command, positional: Fields): Promise<void> {
  const fields = checkedFields(command, { kind: 'git', ...positional });
  const api = await import('../../shared/api/targets.js');
  const { duplicateWarning } = await import('../../shared/api/same-recipe.js');
  const client = await connect(command);
  // The list only serves a warning, so a failure to read it must not stop the add.
  const warning = duplicateWarning(await api.allTargets(client).catch(() => []), fields);
  const id = await api.addTarget(client, fields);
  if (warning) printWarning(warning);
  printChange(command, {
    text: `Added target${id === undefined ? '' : ` ${id}`}.`,
    json: { id: id ?? null },
    raw: String(id ?? ''),
  });
}

export async function runRemove(command: Command, word: string): Promise<void> {
  const api = await import('../../shared/api/targets.js');
  const { client, id, label } = await connectToTarget(command, word);
  await api.removeTarget(client, id);
  printChange(command, { text: `Removed ${label}.`, json: { id } });
}

/** `base` plus the flags that were given, under the API's names. Throws a UsageError for a bad value. */
function checkedFields(command: Command, base: Fields = {}): Fields {
  const fields = { ...base };
  for (const option of command.options) {
    const value = command.getOptionValue(option.attributeName());
    if (value !== undefined) fields[option.name().replaceAll('-', '_')] = value;
  }
  const archs = (fields.arch ?? '').split(',').map((name) => name.trim());
  const problem = targetProblem(fields, archs.filter(Boolean));
  if (problem) throw new UsageError(problem);
  return fields;
}
