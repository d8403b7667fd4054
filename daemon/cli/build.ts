import type { Command } from 'commander';
import { TARGET_FIELDS } from '../../shared/api/target-fields.js';
import { buildHere } from './build-here.js';
import { clientFor } from './connect.js';
import { examples } from './examples.js';
import { usingTargetFlags, withFieldFlags } from './target-flags.js';

interface BuildOptions {
  branch?: string;
  path?: string;
  out?: string;
  publish?: string;
}

export function addBuildCommand(program: Command): void {
  const fields = TARGET_FIELDS.filter(({ role }) => role === 'build');
  withFieldFlags(program.command('build'), fields)
    .description('build a recipe as the farm would, and install it in a clean container; needs no server')
    .argument('<folder-or-git-url>')
    .option('--out <folder>', 'save the packages here')
    .option('--publish <repo>', 'publish them to this repo on the server, and take dependencies from it')
    .option('--path <folder>', 'the folder inside it that holds the PKGBUILD')
    .option('--branch <name>', 'the branch of a Git URL')
    .option('--arch <name>', 'build for this architecture, under emulation if need be')
    .addHelpText('after', examples('build . --out packages', 'build https://aur.archlinux.org/yay-bin.git'))
    .action(
      (source: string, { branch = '', path = '', out, publish: repo }: BuildOptions, command: Command) =>
        usingTargetFlags(command, {}, (settings) =>
          buildHere(command, async (local, config) => {
            const { smokeBuild } = await import('../builder/local/smoke-build.js');
            const publish = repo === undefined ? undefined : { repo, client: await clientFor(config) };
            return await smokeBuild({ ...local, source, branch, path, out, publish, settings });
          }),
        ),
    );
}
