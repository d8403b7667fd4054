import type { Command } from 'commander';
import { buildHere } from './build-here.js';
import { clientFor } from './connect.js';
import { examples } from './examples.js';
import { atLeast } from './options.js';

interface BuildOptions {
  branch?: string;
  path?: string;
  out?: string;
  publish?: string;
  timeout?: number;
}

export function addBuildCommand(program: Command): void {
  program
    .command('build')
    .description('build a recipe as the farm would, and install it in a clean container; needs no server')
    .argument('<folder-or-git-url>')
    .option('--out <folder>', 'save the packages here')
    .option('--publish <repo>', 'publish them to this repo on the server, and take dependencies from it')
    .option('--path <folder>', 'the folder inside it that holds the PKGBUILD')
    .option('--branch <name>', 'the branch of a Git URL')
    .option('--timeout <seconds>', 'replaces default_build_timeout', atLeast(1))
    .addHelpText('after', examples('build . --out packages', 'build https://aur.archlinux.org/yay-bin.git'))
    .action(
      (
        source: string,
        { branch = '', path = '', out, publish: repo, timeout }: BuildOptions,
        command: Command,
      ) =>
        buildHere(command, timeout, async (local, config) => {
          const { smokeBuild } = await import('../builder/local/smoke-build.js');
          const publish = repo === undefined ? undefined : { repo, client: await clientFor(config) };
          return await smokeBuild({ ...local, source, branch, path, out, publish });
        }),
    );
}
