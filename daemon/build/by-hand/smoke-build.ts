import { copyFile, mkdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { ApiClient } from '../../../shared/api/client.js';
import { publishPackage } from '../../../shared/api/packages.js';
import { targetProblem } from '../../../shared/api/target-fields.js';
import { targetName } from '../../../shared/api/target-name.js';
import { urlProblem } from '../../../shared/api/target-rules.js';
import type { BuildConfig } from '../../../shared/config/keys/daemon.js';
import { UsageError } from '../../../shared/errors.js';
import { parseRelation, satisfies } from '../../../shared/pacman/dependency.js';
import { withoutSecrets } from '../../../shared/util/url.js';
import type { Assignment } from '../assignment.js';
import { BuildLog } from '../build-log.js';
import { buildRecipe } from '../build-recipe.js';
import type { BuiltPackage } from '../collect.js';
import { tarOf } from '../container/archives.js';
import { openWorkshop, type Workshop } from '../container/workshop.js';
import { installDependencies } from '../dependencies.js';
import { BuildFailure, resultOfFailure } from '../failure.js';
import { emptyFarm, type Farm, farmOn } from '../farm.js';
import type { BuildResult, JobTarget, RecipeInfo } from '../job.js';
import { fetchRecipe } from '../remote/fetch-recipe.js';
import type { Site } from '../site.js';
import { chooseVersion } from '../version-choice.js';
import type { RecipeSource } from '../with-recipe.js';
import { localJob } from './local-job.js';
import { type Audience, openLocalSite } from './local-site.js';
import { copyWorkingTree } from './working-tree.js';

export interface SmokeBuild extends Audience {
  /** A folder or a Git URL. */
  source: string;
  branch: string;
  path: string;
  /** A folder for the packages. */
  out?: string;
  publish?: { repo: string; client: ApiClient };
  config: BuildConfig;
  signal: AbortSignal;
}

export interface SmokeResult extends BuildResult {
  /** The packages' file names. */
  files: string[];
}

const fileNameOf = ({ name, version, arch, extension }: BuiltPackage): string =>
  `${name}-${version}-${arch}${extension}`;

/** Builds a recipe as the farm would, then installs the result in a container that has not seen it. */
export async function smokeBuild(build: SmokeBuild): Promise<SmokeResult> {
  const { config, publish, signal } = build;
  const { target, folder } = await locate(build);
  if (build.out) await mkdir(build.out, { recursive: true });
  // A wrong address or key shows now, and not after the compile.
  await publish?.client.dialect(signal);

  const site = await openLocalSite(config, build);
  const workshop = await openWorkshop(site, false);
  const job = localJob(config, target, publish ? [publish.repo] : []);
  const log = new BuildLog(join(site.scratch, 'build.log'), job.limits.logBytes, build.onOutput);
  try {
    const { clock, remotes, patience } = site;
    const server = publish
      ? farmOn(publish.client, job.arch, { clock, patience, onFault: () => {} })
      : emptyFarm;
    // The recipe is built whatever the server has: that is the test.
    const farm = { ...server, histories: emptyFarm.histories };
    const assignment = { job, folder: site.scratch, log, farm, remotes, config, clock };
    const { result, packages } = await buildRecipe(
      workshop,
      assignment,
      sourceOf(build, folder, site),
      signal,
    );
    const files = packages.map(fileNameOf);
    if (packages.length === 0 || !result.recipe) return { ...result, files };

    const pathOf = ({ file }: BuiltPackage): string => join(site.scratch, 'packages', file);
    const made = { packages, pathOf, info: { ...result.recipe.info, version: result.version } };
    try {
      await tryInstall(workshop, assignment, made, signal);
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
    await workshop.cleared(job);
    await workshop.close();
    await site.close();
  }
}

async function locate({
  source,
  branch,
  path,
  publish,
}: SmokeBuild): Promise<{ target: JobTarget; folder?: string }> {
  const isFolder = (await stat(source).catch(() => undefined))?.isDirectory();
  if (!isFolder && urlProblem('git', source))
    throw new UsageError(
      `${source} is neither a folder nor a Git URL. Name the folder that holds the PKGBUILD.`,
    );
  if (isFolder && branch) throw new UsageError('--branch is for a Git URL. A folder is built as it is.');
  const folder = isFolder ? await realpath(source) : undefined;
  const fields = { kind: 'git' as const, branch, path, repo: publish?.repo ?? 'local' };
  const problem = targetProblem({ ...fields, url: folder ? 'https://localhost/' : source });
  if (problem) throw new UsageError(problem);
  const url = folder ?? withoutSecrets(source);
  return { folder, target: { ...fields, id: 0, url, name: targetName({ url, path }), hasSecret: false } };
}

function sourceOf(
  { source, branch, path, signal }: SmokeBuild,
  folder: string | undefined,
  site: Site,
): RecipeSource {
  return async (destination) => {
    if (!folder)
      return await fetchRecipe(
        site.remotes,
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
  workshop: Workshop,
  assignment: Assignment,
  { packages, info, pathOf }: Made,
  signal: AbortSignal,
): Promise<void> {
  const { job, log } = assignment;
  const own = info.packages.map((declared) => ({ ...declared, version: info.version }));
  // Bounds between siblings are left to pacman, which reads them from the packages.
  const outside = [...new Set(own.flatMap(({ depends }) => depends))].filter(
    (text) => !own.some((declared) => satisfies(declared, { ...parseRelation(text), operator: '' })),
  );
  log.note('Installing the result in a clean container');
  await workshop.use(
    job,
    (chunk) => log.write(chunk),
    signal,
    async (bench) => {
      await installDependencies(bench, assignment, outside);
      await bench.copyIn(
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
      await bench.run({ name: 'try-install', failure });
    },
  );
}

async function publishIfNew(
  { repo, client }: NonNullable<SmokeBuild['publish']>,
  server: Farm,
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
