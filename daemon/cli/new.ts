import type { Command } from 'commander';
import { UsageError } from '../../shared/errors.js';
import type { Scaffold } from '../../shared/scaffold/declarations.js';
import { examples } from './examples.js';
import { globalOptions } from './options.js';
import { alignColumns, print, printJson, printTable } from './output.js';

export function addNewCommand(program: Command): void {
  program
    .command('new')
    .description('start a package, a builder image or a deployment from a template; alone, list them')
    .argument('[template]')
    .argument('[name]', 'the folder to make')
    .argument('[VAR=value...]', "values for the template's variables")
    .addHelpText('after', examples('new', 'new package hello PKGVER=1.0'))
    .action(
      async (
        wanted: string | undefined,
        folder: string | undefined,
        words: string[],
        _options: object,
        command: Command,
      ) => {
        const { findScaffolds } = await import('../../shared/scaffold/declarations.js');
        const scaffolds = findScaffolds(process.cwd());
        if (wanted === undefined) return await list(scaffolds, command);

        const scaffold = scaffolds.find(({ name }) => name === wanted);
        if (!scaffold) {
          const names = scaffolds.map(({ name }) => name).join(', ');
          throw new UsageError(`There is no template "${wanted}". Choose one of ${names}.`);
        }
        if (folder === undefined || /^\w+=/.test(folder))
          throw new UsageError(`Name the folder to make: vieter new ${wanted} NAME [VAR=value…]`);
        const { createFromScaffold } = await import('../../shared/scaffold/create.js');
        const { parseAssignments } = await import('../../shared/scaffold/variables.js');
        const files = await createFromScaffold(scaffold, folder, parseAssignments(words));
        const { json, raw } = globalOptions(command);
        if (json) printJson({ folder, files });
        else print(raw ? files.join('\n') : `Made ${files.join(', ')} in ${folder}.`);
      },
    );
}

async function list(scaffolds: Scaffold[], command: Command): Promise<void> {
  const { currentValue } = await import('../../shared/scaffold/variables.js');
  const listed = scaffolds.map(({ name, help, source, shipped, variables }) => ({
    name,
    help,
    source: shipped ? '' : source,
    variables: Object.entries(variables).map(([key, variable]) => ({
      name: key,
      help: variable.help,
      secret: variable.secret,
      value: currentValue(key, variable, process.env) ?? null,
    })),
  }));
  const { json, raw } = globalOptions(command);
  if (json) return printJson(listed);
  if (raw)
    return printTable(
      [],
      listed.map(({ name, help }) => [name, help]),
      true,
    );
  for (const { name, help, source, variables } of listed) {
    const rows = variables.map((variable) => [
      `  ${variable.name}=${variable.value ?? (variable.secret ? '(a fresh secret)' : '(required)')}`,
      variable.help,
    ]);
    print([`${name}: ${help}${source && ` (from ${source})`}`, ...alignColumns(rows), ''].join('\n'));
  }
  print('vieter new TEMPLATE NAME [VAR=value…] copies one into the folder NAME.');
}
