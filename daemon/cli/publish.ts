import { access, constants, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Command } from 'commander';
import type { PublishedPackage } from '../../shared/api/types.js';
import { messageOf, UsageError } from '../../shared/errors.js';
import { repoProblem } from '../../shared/names.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { globalOptions } from './options.js';
import { print, printError, printJson, printTable } from './output.js';
import { progressBar } from './progress.js';

export function addPublishCommand(program: Command): void {
  program
    .command('publish')
    .description('upload package files to a repo')
    .argument('<repo>')
    .argument('<file...>')
    .addHelpText('after', examples('publish farm hello-1.0-1-x86_64.pkg.tar.zst'))
    .action(async (repo: string, paths: string[], _options: object, command: Command) => {
      const problem = repoProblem(repo);
      if (problem) throw new UsageError(problem);
      const files = await Promise.all(paths.map(async (file) => ({ file, size: await sizeOf(file) })));
      const { Refusal } = await import('../../shared/api/answers.js');
      const client = await connect(command);
      const { json, raw } = globalOptions(command);

      const results: object[] = [];
      for (const { file, size } of files) {
        const bar = progressBar(basename(file), size);
        try {
          const upload = { file, onProgress: bar.update };
          const answer = await client
            .call<PublishedPackage | '' | undefined>('POST', `/${repo}/publish`, {}, upload)
            .finally(bar.clear);
          // Vieter 0.3 does not answer with the package's name and version.
          const { name = basename(file), version = '', archs = [] } = answer || {};
          results.push({ file, name, version, archs });
          if (json) continue;
          if (raw) printTable([], [[name, version, archs.join(',')]], true);
          else print(`Published ${name}${version && ` ${version} for ${archs.join(', ')}`} in ${repo}.`);
        } catch (error) {
          // Go on after a file that the server rejects, but stop if the server can't be reached.
          if (!(error instanceof Refusal)) throw error;
          results.push({ file, error: error.message });
          printError(`${file}: ${error.message}`);
          process.exitCode = 1;
        }
      }
      if (json) printJson(results);
    });
}

async function sizeOf(file: string): Promise<number> {
  try {
    await access(file, constants.R_OK);
    const stats = await stat(file);
    if (!stats.isFile()) throw new Error('it is not a plain file');
    return stats.size;
  } catch (error) {
    throw new UsageError(
      `Cannot read ${file} (${messageOf(error)}), so nothing was published. Name package files.`,
    );
  }
}
