import { join } from 'node:path';
import type { Assignment } from './assignment.js';
import { type Compiled, compile } from './compile.js';
import type { Workshop } from './container/workshop.js';
import { describeRecipe, handInRecipe } from './describe.js';
import { resultOfFailure } from './failure.js';
import type { KnownRecipe, RecipeState } from './job.js';

/** Puts the recipe into a folder that does not exist yet. */
export type RecipeSource = (folder: string) => Promise<RecipeState>;

/**
 * One build, from the recipe to packages in `packages/` of the assignment's folder. It never rejects:
 * a failure is a result, which still tells what was learned of the recipe.
 */
export async function buildRecipe(
  workshop: Workshop,
  assignment: Assignment,
  source: RecipeSource,
  signal: AbortSignal,
): Promise<Compiled> {
  const { job, log, clock } = assignment;
  const folder = join(assignment.folder, 'recipe');
  let recipe: KnownRecipe | undefined;
  // The container starts while the recipe is fetched.
  const fetching = source(folder);
  const fetched = fetching.catch(() => {});
  try {
    log.note(`Building ${job.target.name} for ${job.arch}: ${job.reason}`);
    const { result, packages } = await workshop.use(
      job,
      (chunk) => log.write(chunk),
      signal,
      async (bench) => {
        const state = await fetching;
        if (state.commit && job.target.kind === 'git')
          log.note(`The recipe is ${job.target.url} at ${state.commit}`);
        await handInRecipe(bench, folder);
        recipe = { ...state, info: await describeRecipe(bench, job.arch, clock) };
        return await compile(bench, assignment, recipe);
      },
    );
    return { result: { ...result, recipe }, packages };
  } catch (error) {
    // The caller removes the folder next.
    await fetched;
    const version = recipe && !recipe.info.dynamicVersion ? recipe.info.version : '';
    return {
      result: { ...resultOfFailure(signal.aborted ? signal.reason : error), version, recipe },
      packages: [],
    };
  }
}
