import { createReadStream } from 'node:fs';
import { copyFile, mkdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { ApiClient } from '../../../shared/api/client.js';
import { publishPackage } from '../../../shared/api/packages.js';
import { noNotices } from '../../../shared/api/provenance.js';
import type { TargetFile } from '../../../shared/api/target-field.js';
import {
  jobFieldsOf,
  readTargetFields,
  type TargetFields,
  targetProblem,
} from '../../../shared/api/target-fields.js';
import type { LocalFile } from '../../../shared/api/target-files.js';
import { targetName } from '../../../shared/api/target-name.js';
import { urlProblem } from '../../../shared/api/target-rules.js';
import { UsageError } from '../../../shared/errors.js';
import { parseRelation, satisfies } from '../../../shared/pacman/dependency.js';
import { withoutSecrets } from '../../../shared/util/url.js';
import { fetchRecipe } from '../../git/fetch-recipe.js';
import type { BuildContext } from '../build-context.js';
import { tarOf } from '../container/archives.js';
import { type ContainerManager, openContainerManager } from '../container/container-manager.js';
import { BuildFailure, resultOfFailure } from '../failure.js';
import type { BuildResult, JobTarget, RecipeInfo } from '../job.js';
import { BuildLog } from '../log/build-log.js';
import { runPipeline } from '../pipeline.js';
import { noRepos, type RepoReader, serverRepos } from '../repo-reader.js';
import { chooseVersion } from '../steps/choose-version.js';
import type { BuiltPackage } from '../steps/collect-packages.js';
import { installDependencies } from '../steps/install-dependencies.js';
import type { RecipeSource } from '../steps/load-recipe.js';
import { type LocalBuild, localJob } from './local-job.js';
import { copyWorkingTree } from './working-tree.js';

interface SmokeBuild extends LocalBuild {
  /** A folder or a Git URL. */
  source: string;
  branch: string;
  path: string;
  /** The build settings, and the files that they name. */
  settings: { fields: Partial<TargetFields>; files: LocalFile[] };
  /** A folder for the packages. */
  out?: string;
  publish?: { repo: string; client: ApiClient };
}

interface SmokeResult extends BuildResult {
  /** The packages' file names. */
  files: string[];
}

const fileNameOf = ({ name, version, arch, extension }: BuiltPackage): string =>
  `${name}-${version}-${arch}${extension}`;

/** Builds a recipe as the farm would, then installs the result in a container that has not seen it. */
export async function smokeBuild(build: SmokeBuild): Promise<SmokeResult> {
  const { host, publish, signal } = build;
  const { target, folder } = await locate(build);
  if (build.out) await mkdir(build.out, { recursive: true });
  // Ask the server now, so that a wrong address or key is reported before the compile.
  await publish?.client.dialect(signal);

  const containers = await openContainerManager(host, false);
  const job = localJob(build, target, publish ? [publish.repo] : []);
  const log = new BuildLog(join(host.scratch, 'build.log'), job.limits.logBytes, build.onOutput);
  try {
    const { clock, retryFor } = host;
    const server = publish
      ? serverRepos(publish.client, job.arch, { clock, retryFor, onError: () => {} })
      : noRepos;
    const paths = new Map(build.settings.files.map(({ sha256, path }) => [sha256, path]));
    // A smoke build must compile the recipe, whichever versions the server has.
    const context = {
      job,
      host,
      folder: host.scratch,
      log,
      readFile: ({ sha256 }: TargetFile) => createReadStream(paths.get(sha256) ?? ''),
      repos: { ...server, histories: noRepos.histories },
      notices: noNotices,
      isApprovalOutdated: async () => false,
    };
    const { result, packages } = await runPipeline(containers, context, sourceOf(build, folder), signal);
    const files = packages.map(fileNameOf);
    if (packages.length === 0 || !result.recipe) return { ...result, files };

    const pathOf = ({ file }: BuiltPackage): string => join(host.scratch, 'packages', file);
    const made = { packages, pathOf, info: { ...result.recipe.info, version: result.version } };
    try {
      await tryInstall(containers, context, made, signal);
      const notes = [`${files.join(', ')} built and installed.`];
      if (build.out) {
        for (const built of packages) await copyFile(pathOf(built), join(build.out, fileNameOf(built)));
        notes.push(`Saved in ${build.out}.`);
      }
      if (publish) notes.push(await publishIfNew(publish, server, made, signal));
      return { ...result, message: notes.join(' '), files };
    } catch (error) {
      return { ...resultOfFailure(error), version: result.version, files: [] };
    }
  } finally {
    await log.close();
    await containers.whenRemoved(job);
    await containers.close();
  }
}

async function locate({
  source,
  branch,
  path,
  publish,
  settings,
}: SmokeBuild): Promise<{ target: JobTarget; folder?: string }> {
  const isFolder = (await stat(source).catch(() => undefined))?.isDirectory();
  if (!isFolder && urlProblem('git', source))
    throw new UsageError(
      `${source} is neither a folder nor a Git URL. Name the folder that holds the PKGBUILD.`,
    );
  if (isFolder && branch) throw new UsageError('--branch is for a Git URL. A folder is built as it is.');
  const folder = isFolder ? await realpath(source) : undefined;
  const given: Partial<TargetFields> = { ...settings.fields, branch, path, repo: publish?.repo ?? 'local' };
  const fields = { ...jobFieldsOf(readTargetFields((name) => given[name])), kind: 'git' as const };
  const problem = targetProblem({ ...fields, url: folder ? 'https://localhost/' : source });
  if (problem) throw new UsageError(problem);
  const url = folder ?? withoutSecrets(source);
  return { folder, target: { ...fields, id: 0, url, name: targetName({ url, path }), hasSecret: false } };
}

function sourceOf(
  { source, branch, path, signal, host }: SmokeBuild,
  folder: string | undefined,
): RecipeSource {
  return async (destination) => {
    if (!folder)
      return await fetchRecipe(
        host.remotes,
        { kind: 'git', url: source, branch, path },
        '',
        destination,
        signal,
      );
    await copyWorkingTree(folder, path, destination);
    return { commit: '', fingerprint: '' };
  };
}

interface Made {
  packages: BuiltPackage[];
  info: RecipeInfo;
  pathOf(built: BuiltPackage): string;
}

async function tryInstall(
  containers: ContainerManager,
  build: BuildContext,
  { packages, info, pathOf }: Made,
  signal: AbortSignal,
): Promise<void> {
  const { job, log } = build;
  const own = info.packages.map((declared) => ({ ...declared, version: info.version }));
  // Dependencies between the recipe's own packages are left to pacman, which checks their versions.
  const outside = [...new Set(own.flatMap(({ depends }) => depends))].filter(
    (text) => !own.some((declared) => satisfies(declared, { ...parseRelation(text), operator: '' })),
  );
  log.note('Installing the result in a clean container');
  await containers.use(
    job,
    (chunk) => log.write(chunk),
    signal,
    async (container) => {
      await installDependencies(container, build, outside);
      await container.copyIn(
        '/build',
        tarOf(0, async (tar) => {
          for (const built of packages) await tar.add(pathOf(built), `trial/${fileNameOf(built)}`);
        }),
      );
      const failure = (code: number): Error =>
        new BuildFailure(
          'failed',
          'The packages were built, and pacman cannot install them. Its reasons are above.',
          code,
        );
      await container.run({ name: 'try-install', failure });
    },
  );
}

async function publishIfNew(
  { repo, client }: NonNullable<SmokeBuild['publish']>,
  server: RepoReader,
  { packages, info, pathOf }: Made,
  signal: AbortSignal,
): Promise<string> {
  const histories = await server.histories(
    repo,
    info.packages.map(({ name }) => name),
    signal,
  );
  const choice = chooseVersion(info, histories, { previous: [] });
  if ('skip' in choice) return `Not published. ${choice.skip}`;
  if (choice.build !== info.version)
    return `Not published: ${repo} has had ${info.version} before. Raise pkgrel.`;
  for (const built of packages) await publishPackage(client, repo, {}, { file: pathOf(built), signal });
  return `Published to ${repo}.`;
}
