import { join } from 'node:path';
import type { Assignment } from './assignment.js';
import { type Compiled, compile } from './compile.js';
import type { Workshop } from './container/workshop.js';
import { resultOfFailure } from './failure.js';
import type { KnownRecipe } from './job.js';
import { type RecipeSource, withRecipe } from './with-recipe.js';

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
  try {
    log.note(`Building ${job.target.name} for ${job.arch}: ${job.reason}`);
    const { result, packages } = await withRecipe(
      workshop,
      { job, source, folder, log, clock, signal },
      (bench, known) => {
        recipe = known;
        return compile(bench, assignment, known);
      },
    );
    return { result: { ...result, recipe }, packages };
  } catch (error) {
    const version = recipe && !recipe.info.dynamicVersion ? recipe.info.version : '';
    return {
      result: { ...resultOfFailure(signal.aborted ? signal.reason : error), version, recipe },
      packages: [],
    };
  }
}
