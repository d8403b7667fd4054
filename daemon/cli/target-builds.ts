import type { Command } from 'commander';
import type { OutputPosition } from '../../shared/api/follow.js';
import { UsageError } from '../../shared/errors.js';
import { buildTargetLocally } from './build-here.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { atLeast, globalOptions } from './options.js';
import { printJson } from './output.js';
import { printChange } from './print-change.js';
import { watchBuild } from './watch-build.js';

interface BuildOptions {
  force?: boolean;
  timeout?: number;
  remote?: boolean;
  arch?: string;
  follow?: boolean;
}

export function addTargetBuildCommand(parent: Command): void {
  parent
    .command('build')
    .description('build a target on this machine and publish it, or ask the farm to')
    .argument('<id>', "the target's id", atLeast(1))
    .option('--force', 'build even if nothing changed')
    .option('--timeout <seconds>', 'replaces default_build_timeout, on this machine', atLeast(1))
    .option('--remote', 'ask the farm')
    .option('--arch <name>', "with --remote: only this one of the target's architectures")
    .option('--follow', "with --remote: print the build's output, and exit 1 if it fails")
    .addHelpText(
      'after',
      examples(`${parent.name()} build 3`, `${parent.name()} build 3 --remote --force --follow`),
    )
    .action(async (id: number, options: BuildOptions, command: Command) => {
      if (options.remote && options.timeout !== undefined)
        throw new UsageError(
          '--timeout is for a build on this machine. The farm has its own default_build_timeout.',
        );
      if (options.remote) return await buildRemotely(command, id, options);
      if (options.follow || options.arch !== undefined)
        throw new UsageError(
          `--${options.follow ? 'follow' : 'arch'} is for a build on the farm. Add --remote.`,
        );
      await buildTargetLocally(command, id, options);
    });
}

async function buildRemotely(command: Command, id: number, options: BuildOptions): Promise<void> {
  const { archsToBuild, requestBuild } = await import('../../shared/api/requests.js');
  const { outputPosition } = await import('../../shared/api/follow.js');
  const client = await connect(command);
  const archs = await archsToBuild(client, id, options.arch);
  // Take the positions before the request, so that even a build that ends at once is seen.
  const positions: OutputPosition[] = [];
  for (const arch of options.follow ? archs : [])
    positions.push(await outputPosition(client, id, { arch, next: true }));
  for (const arch of archs) await requestBuild(client, id, arch, options.force ?? false);
  if (!options.follow)
    return printChange(command, {
      text: `Asked for a build of target ${id} for ${archs.join(', ')}.`,
      json: { id, archs },
    });

  for (const position of positions) {
    const log = await watchBuild(command, client, position);
    if (globalOptions(command).json) printJson(log);
  }
}

export function addBuildControls(targets: Command): void {
  targets
    .command('cancel')
    .description("stop a target's build, and drop any request for one")
    .argument('<id>', "the target's id", atLeast(1))
    .option('--arch <name>', 'only for this architecture')
    .addHelpText('after', examples('targets cancel 3'))
    .action(async (id: number, { arch }: { arch?: string }, command: Command) => {
      const { cancelBuild } = await import('../../shared/api/requests.js');
      await cancelBuild(await connect(command), id, arch);
      printChange(command, { text: `Any build of target ${id} is being stopped.`, json: { id } });
    });

  for (const [name, paused, description] of [
    ['pause', true, "skip a target's schedule; it is still built when asked for"],
    ['resume', false, "follow a paused target's schedule again"],
  ] as const) {
    targets
      .command(name)
      .description(description)
      .argument('<id>', "the target's id", atLeast(1))
      .addHelpText('after', examples(`targets ${name} 3`))
      .action(async (id: number, _options: object, command: Command) => {
        const { setPaused } = await import('../../shared/api/requests.js');
        await setPaused(await connect(command), id, paused);
        printChange(command, {
          text: `${paused ? 'Paused' : 'Resumed'} target ${id}.`,
          json: { id, paused },
        });
      });
  }
}
