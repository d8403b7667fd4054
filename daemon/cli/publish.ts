import { randomUUID } from 'node:crypto';
import { access, constants, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Command } from 'commander';
import type { ApiClient, Query } from '../../shared/api/client.js';
import type { PublishedPackage } from '../../shared/api/types.js';
import { messageOf, UsageError, UserError } from '../../shared/errors.js';
import { repoProblem } from '../../shared/names.js';
import { connect } from './connect.js';
import { examples } from './examples.js';
import { globalOptions } from './options.js';
import { print, printError, printJson, printTable, printWarning } from './output.js';
import { progressBar } from './progress.js';

export function addPublishCommand(program: Command): void {
  program
    .command('publish')
    .description('upload package files to a repo')
    .argument('<repo>')
    .argument('<file...>')
    .option('--together', 'verify the files as one set, and publish all of them or none')
    .addHelpText(
      'after',
      examples('publish farm hello-1.0-1-x86_64.pkg.tar.zst', 'publish --together farm *.pkg.tar.zst'),
    )
    .action(async (repo: string, paths: string[], { together }: { together?: boolean }, command: Command) => {
      const problem = repoProblem(repo);
      if (problem) throw new UsageError(problem);
      const files = await Promise.all(paths.map(async (file) => ({ file, size: await sizeOf(file) })));
      const publish = together ? publishTogether : publishEach;
      const results = await publish(await connect(command), repo, files, command);
      if (globalOptions(command).json) printJson(results);
    });
}

interface SizedFile {
  file: string;
  size: number;
}

async function publishEach(
  client: ApiClient,
  repo: string,
  files: SizedFile[],
  command: Command,
): Promise<object[]> {
  const { Refusal } = await import('../../shared/api/answers.js');
  const results: object[] = [];
  for (const one of files) {
    try {
      const published = await upload(client, repo, one, {});
      results.push({ file: one.file, ...published });
      printPublished(command, repo, published);
    } catch (error) {
      // Go on after a file that the server rejects, but stop if the server can't be reached.
      if (!(error instanceof Refusal)) throw error;
      results.push({ file: one.file, error: error.message });
      printError(`${one.file}: ${error.message}`);
      process.exitCode = 1;
    }
  }
  return results;
}

async function publishTogether(
  client: ApiClient,
  repo: string,
  files: SizedFile[],
  command: Command,
): Promise<object[]> {
  const { commitSet, requireStaging } = await import('../../shared/api/staging.js');
  await requireStaging(client, '--together');
  const query = { set: randomUUID() };
  const uploaded: (PublishedPackage & { file: string })[] = [];
  for (const one of files) {
    const answer = await upload(client, repo, one, query).catch((error: unknown) => {
      throw new UserError(`Nothing was published. ${one.file}: ${messageOf(error)}`);
    });
    uploaded.push({ file: one.file, ...answer });
  }
  const { packages, staged, warnings } = await commitSet(client, repo, query, {
    packages: uploaded.map(({ name }) => name),
  });
  for (const warning of warnings) printWarning(warning);
  for (const { arch, findings } of staged) {
    printError(`The set is staged for ${arch}, and not published there, since:\n  ${findings.join('\n  ')}`);
    printError('It goes out once that is mended. See `vieter staging list`.');
    process.exitCode = 1;
  }
  const isStaged = (arch: string): boolean => staged.some((set) => set.arch === arch);
  return uploaded.map((one) => {
    const all = packages.filter(({ name }) => name === one.name).flatMap(({ archs }) => archs);
    const published = { ...one, archs: all.filter((arch) => !isStaged(arch)) };
    if (published.archs.length > 0) printPublished(command, repo, published);
    return { ...published, staged: all.filter(isStaged) };
  });
}

async function upload(
  client: ApiClient,
  repo: string,
  { file, size }: SizedFile,
  query: Query,
): Promise<PublishedPackage> {
  const bar = progressBar(basename(file), size);
  const answer = await client
    .call<PublishedPackage | '' | undefined>('POST', `/${repo}/publish`, query, {
      file,
      onProgress: bar.update,
    })
    .finally(bar.clear);
  // Vieter 0.3 does not answer with the package's name and version.
  const { name = basename(file), version = '', archs = [] } = answer || {};
  return { name, version, archs };
}

function printPublished(command: Command, repo: string, { name, version, archs }: PublishedPackage): void {
  const { json, raw } = globalOptions(command);
  if (json) return;
  if (raw) printTable([], [[name, version, archs.join(',')]], true);
  else print(`Published ${name}${version && ` ${version} for ${archs.join(', ')}`} in ${repo}.`);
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
