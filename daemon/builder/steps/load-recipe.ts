import { join } from 'node:path';
import type { RecipeState } from '../../git/fetch-recipe.js';
import type { BuildContext } from '../build-context.js';
import { BUILDER_ID, tarOf } from '../container/archives.js';
import type { BuildContainer } from '../container/build-container.js';
import type { ContainerManager } from '../container/container-manager.js';
import { settingsOf } from '../inputs.js';
import type { BuildJob, InspectJob, KnownRecipe } from '../job.js';
import type { BuildLog } from '../log/build-log.js';
import { changeRecipe } from './change-recipe.js';
import { describeRecipe } from './describe-recipe.js';

/** Puts the recipe into a folder that does not exist yet. */
export type RecipeSource = (folder: string) => Promise<RecipeState>;

/** Runs `work` in a new container that holds the recipe, with the target's changes. It starts during the fetch. */
export async function withRecipe<T>(
  containers: ContainerManager,
  {
    job,
    host,
    folder: scratch,
    log,
    readFile,
  }: Pick<BuildContext, 'host' | 'folder' | 'readFile'> & { job: InspectJob | BuildJob; log?: BuildLog },
  source: RecipeSource,
  signal: AbortSignal,
  work: (container: BuildContainer, recipe: KnownRecipe) => Promise<T>,
): Promise<T> {
  const folder = join(scratch, 'recipe');
  const fetching = source(folder);
  const fetched = fetching.catch(() => {});
  const inContainer = async (container: BuildContainer): Promise<T> => {
    const state = await fetching;
    if (state.commit && job.target.kind === 'git')
      log?.note(`The recipe is ${job.target.url} at ${state.commit}`);
    if (job.approval) log?.note(`Its files are those of the approved review ${job.approval.id}`);
    const { target } = job;
    const note = (text: string): void => log?.note(text);
    await changeRecipe({ target, folder, remotes: host.remotes, readFile, signal: container.signal, note });
    await container.copyIn(
      '/build',
      tarOf(BUILDER_ID, (tar) => tar.add(folder, 'recipe')),
    );
    const info = await describeRecipe(container, job, host.clock);
    return await work(container, { ...state, settings: settingsOf(target), info });
  };
  try {
    return await containers.use(job, (chunk) => log?.write(chunk), signal, inContainer);
  } finally {
    // The caller removes the folder next, so nothing may still be writing there.
    await fetched;
  }
}
