import type { Command } from 'commander';
import type { OutputPosition } from '../../shared/api/follow.js';
import { UsageError } from '../../shared/errors.js';
import { buildTargetsLocally } from './build-here.js';
import { Option } from './commander.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { atLeast, globalOptions } from './options.js';
import { printJson, printNote } from './output.js';
import { printChange } from './print-change.js';
import { type ChosenTarget, connectToTarget, TARGET_HELP } from './target-argument.js';
import { checkSelection, isBuiltFor, selectTargets, withSelection } from './target-selection.js';
import { watchBuild } from './watch-build.js';

interface BuildOptions {
  force?: boolean;
  clean?: boolean;
  timeout?: number;
  remote?: boolean;
  arch?: string;
  follow?: boolean;
}

export function addTargetBuildCommand(parent: Command): void {
  withSelection(parent.command('build'))
    .description('build targets on this machine and publish them, or ask the farm to')
    .option('--force', 'build even if nothing changed')
    .addOption(
      new Option('--clean', "empty the target's cache first; implies --force").implies({ force: true }),
    )
    .option('--timeout <seconds>', 'replaces default_build_timeout, on this machine', atLeast(1))
    .option('--remote', 'ask the farm')
    .option('--arch <name>', "only this one of the target's architectures")
    .option('--follow', "with --remote: print the build's output, and exit 1 if it fails")
    .addHelpText(
      'after',
      examples(
        `${parent.name()} build hello`,
        `${parent.name()} build hello --remote --force --follow`,
        `${parent.name()} build --failed --remote`,
      ),
    )
    .action(async (_words: string[], options: BuildOptions, command: Command) => {
      checkSelection(command);
      if (options.remote && options.timeout !== undefined)
        throw new UsageError(
          '--timeout is for a build on this machine. The farm has its own default_build_timeout.',
        );
      if (options.remote) return await buildRemotely(command, options);
      if (options.follow) throw new UsageError('--follow is for a build on the farm. Add --remote.');
      await buildTargetsLocally(command, options);
    });
}

async function buildRemotely(command: Command, options: BuildOptions): Promise<void> {
  const { archsToBuild, requestBuilds } = await import('../../shared/api/requests.js');
  const { outputPosition } = await import('../../shared/api/follow.js');
  const client = await connect(command);
  const builds: (ChosenTarget & { archs: string[] })[] = [];
  for (const chosen of await selectTargets(command, client, isBuiltFor(options.arch)))
    builds.push({ ...chosen, archs: await archsToBuild(client, chosen.id, options.arch) });
  const requests = builds.flatMap(({ id, archs }) => archs.map((arch) => ({ target: id, arch })));
  // Take the positions before the request, so that even a build that ends at once is seen.
  const positions: OutputPosition[] = [];
  for (const { target, arch } of options.follow ? requests : [])
    positions.push(await outputPosition(client, target, { arch, next: true }));
  await requestBuilds(client, requests, options.force ?? false, options.clean);

  for (const { id, label, archs } of options.follow ? [] : builds)
    printChange(command, {
      text: `Asked for a build of ${label} for ${archs.join(', ')}.`,
      json: { id, archs },
    });
  for (const position of positions) {
    const label = builds.find(({ id }) => id === position.target)?.label;
    if (builds.length > 1) printNote(`Following ${label} for ${position.arch}`);
    const log = await watchBuild(command, client, position);
    if (globalOptions(command).json) printJson(log);
  }
}

export function addBuildControls(targets: Command): void {
  targets
    .command('cancel')
    .description("stop a target's build, and drop any request for one")
    .argument('<target>', TARGET_HELP)
    .option('--arch <name>', 'only for this architecture')
    .addHelpText('after', examples('targets cancel hello'))
    .action(async (word: string, { arch }: { arch?: string }, command: Command) => {
      const { cancelBuild } = await import('../../shared/api/requests.js');
      const { client, id, label } = await connectToTarget(command, word);
      await cancelBuild(client, id, arch);
      printChange(command, { text: `Any build of ${label} is being stopped.`, json: { id } });
    });

  for (const [name, paused, description] of [
    ['pause', true, 'skip the schedule of targets; they are still built when asked for'],
    ['resume', false, 'follow the schedule of paused targets again'],
  ] as const) {
    withSelection(targets.command(name))
      .description(description)
      .addHelpText('after', examples(`targets ${name} hello yay-bin`, `targets ${name} --failed`))
      .action(async (_words: string[], _options: object, command: Command) => {
        checkSelection(command);
        const { setPaused } = await import('../../shared/api/requests.js');
        const client = await connect(command);
        const chosen = await selectTargets(command, client, (target) => target.paused !== paused);
        for (const { id, label } of chosen) {
          await setPaused(client, id, paused);
          printChange(command, { text: `${paused ? 'Paused' : 'Resumed'} ${label}.`, json: { id, paused } });
        }
      });
  }
}
