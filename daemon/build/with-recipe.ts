import type { Clock } from '../../shared/util/clock.js';
import type { BuildLog } from './build-log.js';
import { BUILDER_ID, tarOf } from './container/archives.js';
import type { Workbench } from './container/workbench.js';
import type { Workshop } from './container/workshop.js';
import { describeRecipe } from './describe.js';
import type { BuildJob, InspectJob, KnownRecipe, RecipeState } from './job.js';

/** Puts the recipe into a folder that does not exist yet. */
export type RecipeSource = (folder: string) => Promise<RecipeState>;

export interface RecipeVisit {
  job: InspectJob | BuildJob;
  source: RecipeSource;
  /** Where `source` puts the recipe. Nothing writes there once the visit has ended. */
  folder: string;
  log?: BuildLog;
  clock: Clock;
  signal: AbortSignal;
}

/** Runs `work` in a new container that holds the recipe. The container starts while the recipe is fetched. */
export async function withRecipe<T>(
  workshop: Workshop,
  { job, source, folder, log, clock, signal }: RecipeVisit,
  work: (bench: Workbench, recipe: KnownRecipe) => Promise<T>,
): Promise<T> {
  const fetching = source(folder);
  const fetched = fetching.catch(() => {});
  const inContainer = async (bench: Workbench): Promise<T> => {
    const state = await fetching;
    if (state.commit && job.target.kind === 'git')
      log?.note(`The recipe is ${job.target.url} at ${state.commit}`);
    await bench.copyIn(
      '/build',
      tarOf(BUILDER_ID, (tar) => tar.add(folder, 'recipe')),
    );
    return await work(bench, { ...state, info: await describeRecipe(bench, job.arch, clock) });
  };
  try {
    return await workshop.use(job, (chunk) => log?.write(chunk), signal, inContainer);
  } finally {
    await fetched;
  }
}
