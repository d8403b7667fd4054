import type { Command } from 'commander';
import { isTargetId } from '../../shared/api/target-name.js';
import type { RepoArch, Rollback } from '../../shared/api/types.js';
import { UsageError } from '../../shared/errors.js';
import { archProblem, packageNameProblem, repoProblem } from '../../shared/names.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { globalOptions } from './options.js';
import { print, printJson, printWarning } from './output.js';
import { printChange } from './print-change.js';
import { withTargetFlags } from './target-flags.js';
import { runRemove } from './target-removal.js';
import { addCommonTargetCommands, runAdd } from './targets.js';

export function addReposCommand(program: Command): void {
  const repos = program
    .command('repos')
    .description("change what the server's repositories hold; also Vieter 0.3's name for targets");

  repos
    .command('rollback')
    .description('put a kept version of a package back in the database')
    .argument('<repo>')
    .argument('<arch>')
    .argument('<package>')
    .argument('[version]', 'a kept version (default: the one before the current)')
    .addHelpText('after', examples('repos rollback main x86_64 hello 1.0-1'))
    .action((repo, arch, name, version, _options, command) =>
      rollBack(command, { repo, arch }, name, version),
    );

  repos
    .command('remove')
    .description('remove a package, an architecture or a whole repo, with its files')
    .argument('<repo>', "with nothing after it and no --force, a number is a target's id")
    .argument('[arch]')
    .argument('[package]', 'its name, with no version')
    .option('--force', 'needed to remove a whole repo or architecture')
    .addHelpText('after', examples('repos remove main x86_64 hello'))
    .action((repo, arch, name, _options, command) => remove(command, repo, arch, name));

  withTargetFlags(repos.command('add'), ['url', 'branch', 'repo'])
    .description('add a target')
    .argument('<url>')
    .argument('<branch>')
    .argument('<repo>')
    .addHelpText('after', examples('repos add https://aur.archlinux.org/yay-bin.git master farm'))
    .action((url: string, branch: string, repo: string, _options: object, command: Command) =>
      runAdd(command, { url, branch, repo }),
    );
  addCommonTargetCommands(repos);
}

async function rollBack(
  command: Command,
  { repo, arch }: RepoArch,
  name: string,
  version = '',
): Promise<void> {
  checkNames(repo, arch, name);
  const path = `/api/v1/repos/${repo}/${arch}/packages/${name}/rollback`;
  const client = await connect(command);
  await client.requireOurServer('A rollback');
  const result = await client.call<Rollback>('POST', path, { version });
  if (globalOptions(command).json) return printJson(result);
  for (const warning of result.warnings ?? []) printWarning(warning);
  if (globalOptions(command).raw) return print(result.version);
  print(`${repo}/${arch} now has ${[name, ...(result.others ?? [])].join(', ')} ${result.version}.`);
  if (!result.withdrawn) return;
  print(`${result.withdrawn} is withdrawn: the farm publishes it again only if forced.`);
  print('Clients that installed it go back with `pacman -Syuu`.');
}

async function remove(command: Command, repo: string, arch?: string, name?: string): Promise<void> {
  const { force } = command.opts();
  if (arch === undefined && !force && isTargetId(repo)) return await runRemove(command, repo);
  checkNames(repo, arch, name);
  const path = [repo, arch, name].filter((part) => part !== undefined).join('/');
  if (name === undefined && !force)
    throw new UsageError(`This would remove every package in ${path}. Add --force to do so.`);
  await (await connect(command)).call('DELETE', `/${path}`);
  printChange(command, { text: `Removed ${path}.`, json: { repo, arch, name } });
}

/** Valid names need no encoding in a URL. An empty name, or `..`, would address the whole repo. */
function checkNames(repo: string, arch?: string, name?: string): void {
  const problem =
    repoProblem(repo) ??
    (arch === undefined ? undefined : archProblem(arch)) ??
    (name === undefined ? undefined : packageNameProblem(name));
  if (problem) throw new UsageError(problem);
}
