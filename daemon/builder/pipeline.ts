import type { BuildProvenance } from '../../shared/api/publication.js';
import type { SetContents } from '../../shared/api/staging.js';
import type { BuildContext } from './build-context.js';
import type { BuildContainer } from './container/build-container.js';
import type { ContainerManager } from './container/container-manager.js';
import { resultOfFailure } from './failure.js';
import type { BuildResult, KnownRecipe, Usage } from './job.js';
import { skipForArchitecture } from './steps/check-architecture.js';
import { refuseLaggingMirror } from './steps/check-mirror.js';
import { stopForOrder } from './steps/check-order.js';
import { refuseForeignNames } from './steps/check-owners.js';
import { chooseVersion } from './steps/choose-version.js';
import { type BuiltPackage, collectPackages } from './steps/collect-packages.js';
import { compareWithPublished } from './steps/compare-with-published.js';
import { asStagedRebuild, dropSuspectStaged, keepStaged } from './steps/consider-staged.js';
import { describeProvenance } from './steps/describe-provenance.js';
import { dropSuspectCaches } from './steps/drop-suspect-caches.js';
import { installDependencies } from './steps/install-dependencies.js';
import { keepPublished } from './steps/keep-published.js';
import { type RecipeSource, withRecipe } from './steps/load-recipe.js';
import { startMakepkg } from './steps/makepkg.js';
import { readSourceHeads } from './steps/read-source-heads.js';
import { readWatchedPackages } from './steps/read-watched-packages.js';
import { scanLibraries } from './steps/scan-libraries.js';
import { verifyHere } from './steps/verify-here.js';

export interface PipelineOutput {
  /** The result to report once `packages` are uploaded. */
  result: BuildResult;
  /** These are in `packages/` in the build's folder. */
  packages: BuiltPackage[];
  /** What the server is to keep with them. */
  buildProvenance?: BuildProvenance;
  /** The staged builds that it was built with. */
  staged?: Pick<SetContents, 'against' | 'seen'>;
}

/** Builds a recipe's packages. It never rejects: a failure is a result, with any metadata that was read. */
export async function runPipeline(
  containers: ContainerManager,
  build: BuildContext,
  source: RecipeSource,
  signal: AbortSignal,
): Promise<PipelineOutput> {
  const { job, log } = build;
  let recipe: KnownRecipe | undefined;
  let usage: Usage | undefined;
  try {
    log.note(`Building ${job.target.name} for ${job.arch}: ${job.reason}`);
    // 1. Fetch the recipe into a new container, and read its metadata.
    const output = await withRecipe(containers, build, source, signal, (container, loaded) => {
      recipe = loaded;
      const stopMeasuring = container.measure(build.onMemory);
      return runSteps(container, build, loaded).finally(() => {
        usage = stopMeasuring();
      });
    });
    return { ...output, result: { ...output.result, recipe, ...(output.packages.length > 0 && { usage }) } };
  } catch (error) {
    const version = recipe && !recipe.info.dynamicVersion ? recipe.info.version : '';
    const failure = resultOfFailure(signal.aborted ? signal.reason : error);
    const needsOrder = job.mayLack && failure.missing ? true : undefined;
    return { result: { ...failure, version, recipe, usage, needsOrder }, packages: [] };
  }
}

async function runSteps(
  container: BuildContainer,
  build: BuildContext,
  recipe: KnownRecipe,
): Promise<PipelineOutput> {
  const { job, repos, host } = build;
  const { info, ...files } = recipe;

  // 2. Stop if the recipe is for another architecture, may have to wait for another target, or has one's packages.
  const stopped = skipForArchitecture(job, recipe) ?? (await stopForOrder(container, job, info));
  if (stopped) return { result: stopped, packages: [] };
  const names = info.packages.map(({ name }) => name);
  const histories = await repos.histories(job.target.repo, names, container.signal);
  refuseForeignNames(job, histories);

  // 3. See whether the recipe went back, and record the commit of each Git source before makepkg fetches it.
  const move = await compareWithPublished(build, recipe, histories, container.signal);
  await dropSuspectStaged(build, recipe, container.signal);
  await dropSuspectCaches(container, build, recipe, move);
  const heads = await readSourceHeads(host.remotes, info, container.signal);
  const inputs = { ...files, ...heads, recipeVersion: info.version };

  // 4. Find the recipe's version. A pkgver() runs after prepare(), which may need the dependencies.
  const dependencies = [...info.buildDepends, ...info.checkDepends];
  let installed = info.dynamicVersion ? await installDependencies(container, build, dependencies) : undefined;
  const makepkg = await startMakepkg(container, build, info);

  // 5. Stop if the server has that version, or choose a release that it has never had.
  const staged = keepStaged(build, makepkg.version);
  if (staged) return await makepkg.stop().then(() => ({ result: staged, packages: [] }));
  const choice = chooseVersion(
    { ...info, version: makepkg.version },
    histories,
    asStagedRebuild(build, makepkg.version),
    move,
  );
  await move.announce('build' in choice ? choice.build : undefined);
  if ('skip' in choice) {
    await makepkg.stop();
    const published = { reason: choice.skip, version: makepkg.version, histories, inputs, installed };
    return { result: await keepPublished(container, build, published), packages: [] };
  }
  const version = choice.build;

  // 6. Install the dependencies, and compile.
  installed ??= await installDependencies(container, build, dependencies);
  await refuseLaggingMirror(container, job, installed);
  const watched = await readWatchedPackages(container, build);
  await makepkg.build(version);

  // 7. Take the packages out, and note the libraries that they link against.
  const [packages, needs, buildProvenance] = await Promise.all([
    collectPackages(container, build, { ...info, version }),
    scanLibraries(container, installed),
    describeProvenance(container, build, recipe, move),
  ]);
  if (build.staging?.verifiesHere && histories.some((one) => one.version))
    await verifyHere(container, build, packages);
  const message = `${packages.map(({ name }) => name).join(', ')} in ${job.target.repo}`;
  const provenance = { ...inputs, packages: names.map((name) => ({ name, version })), watched, needs };
  return {
    result: { outcome: 'published', message, exitCode: 0, version, provenance },
    packages,
    buildProvenance,
  };
}
