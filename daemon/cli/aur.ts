import type { Command } from 'commander';
import type { AddOptions } from '../../shared/aur/add.js';
import { UsageError } from '../../shared/errors.js';
import { packageNameProblem, repoProblem } from '../../shared/names.js';
import { minAgeProblem, reviewProblem } from '../../shared/review/settings.js';
import { clientFor } from './connect.js';
import { examples } from './examples.js';
import { configFor, globalOptions } from './options.js';
import { print, printJson, printTable, printWarning } from './output.js';

export function addAurCommand(program: Command): void {
  const aur = program.command('aur').description('find packages in the AUR, and add them as targets');

  aur
    .command('search')
    .description('search names and descriptions')
    .argument('<word>')
    .addHelpText('after', examples('aur search yay'))
    .action(async (word: string, _options: object, command: Command) => {
      const { aurKeys } = await import('../../shared/config/keys/aur.js');
      const { Aur } = await import('../../shared/aur/rpc.js');
      const config = await configFor(command, aurKeys.pick({ aur_url: true }));
      const found = (await new Aur(config.aur_url).search(word, 'name-desc'))
        .sort((a, b) => b.Popularity - a.Popularity)
        .map((hit) => ({
          name: hit.Name,
          description: hit.Description ?? '',
          version: hit.Version,
          votes: hit.NumVotes,
        }));
      const { json, raw } = globalOptions(command);
      if (json) printJson(found);
      else
        printTable(
          ['name', 'description'],
          found.map(({ name, description }) => [name, description]),
          raw,
        );
    });

  aur
    .command('add')
    .description('add packages as targets, with the AUR dependencies that they need')
    .argument('<repo>')
    .argument('<name...>', 'packages, or - to read their names from standard input')
    .option('--dry-run', 'only show what would be added')
    .option('--no-deps', 'add the named packages alone')
    .option('--arch <names>', "comma-separated architectures (default: the server's default_arch)")
    .option('--schedule <expression>', "when to build (default: the daemon's global_schedule)")
    .option(
      '--review <level>',
      'which changes to the recipes wait for you: off, risky or all (default: risky)',
    )
    .option('--min-age <age>', 'how long even a routine change waits, such as 3d')
    .addHelpText('after', examples('aur add farm yay-bin --dry-run', 'aur add farm - < <(pacman -Qqm)'))
    .action(async (repo: string, words: string[], flags: AddOptions, command: Command) => {
      const given = words.filter((word) => word !== '-');
      const problem =
        repoProblem(repo) ??
        reviewProblem(flags.review ?? '') ??
        minAgeProblem(flags.minAge ?? '') ??
        given.map(packageNameProblem).find(Boolean);
      if (problem) throw new UsageError(problem);
      // A machine's list has local and deleted packages too, which must not keep the others out.
      const options = { ...flags, skipUnknown: words.includes('-') };
      const names = options.skipUnknown ? [...given, ...(await namesOnStandardInput())] : given;
      const { aurKeys } = await import('../../shared/config/keys/aur.js');
      const { addFromAur, unknownNames } = await import('../../shared/aur/add.js');
      const { remoteFarm } = await import('../../shared/aur/remote-farm.js');
      const config = await configFor(command, aurKeys);
      const client = await clientFor(config);
      const { additions, unmet, unknown } = await addFromAur(
        remoteFarm(client, config),
        repo,
        names,
        options,
      );

      for (const { dependency, neededBy } of unmet) {
        printWarning(
          `${neededBy} needs ${dependency}, which nothing provides. Add a target for it, or a repository to extra_repositories.`,
        );
      }
      for (const { base, cautions = [] } of additions) {
        if (cautions.length > 0)
          printWarning(
            `${base} ${cautions.join(', and ')}. Read its recipe: ${config.aur_url}/pkgbase/${base}`,
          );
      }
      const { json, raw } = globalOptions(command);
      if (json)
        printJson(additions.map(({ neededBy, ...addition }) => ({ ...addition, needed_by: neededBy })));
      else if (raw)
        for (const { id } of additions.filter(({ action }) => action === 'added')) print(String(id ?? ''));
      else
        printTable(
          ['id', 'package base', 'action', 'needed by'],
          additions.map(({ id, base, action, neededBy }) => [id ?? '', base, action, neededBy]),
        );
      const { approveAdded } = await import('./approve-added.js');
      await approveAdded(
        command,
        client,
        additions.flatMap(({ action, id }) => (action === 'added' && id) || []),
      );
      if (unknown.length > 0) throw unknownNames(unknown);
    });
}

async function namesOnStandardInput(): Promise<string[]> {
  const { text } = await import('node:stream/consumers');
  const names = process.stdin.isTTY ? [] : (await text(process.stdin)).split(/\s+/).filter(Boolean);
  if (names.length === 0)
    throw new UsageError('Standard input has no names. Pipe them in, as from `pacman -Qqm`.');
  return names;
}
