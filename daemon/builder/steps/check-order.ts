import { nameIn, namesOffered } from '../../../shared/pacman/dependency.js';
import type { BuildContainer } from '../container/build-container.js';
import { BuildFailure } from '../failure.js';
import { type BuildJob, type BuildResult, dependenciesOf, type RecipeInfo } from '../job.js';

/**
 * Ends the job if the recipe has a dependency that the scheduler did not know of. Another target may be about to
 * build it, so the scheduler puts the run in order again, and sends a new job.
 */
export async function stopForOrder(
  container: BuildContainer,
  { plannedFor }: BuildJob,
  info: RecipeInfo,
): Promise<BuildResult | undefined> {
  if (!plannedFor) return undefined;
  const own = info.packages.flatMap(namesOffered);
  const added = dependenciesOf(info).filter((one) => !plannedFor.includes(one) && !own.includes(nameIn(one)));
  if (added.length === 0) return undefined;
  // What the image has installed already can't change the order, since no package of the farm replaces it.
  const failure = (code: number): Error =>
    new BuildFailure('failed', 'Cannot look up the dependencies.', code);
  if ((await container.run({ name: 'absent', args: added, data: true, failure })).trim() === '')
    return undefined;
  return {
    outcome: 'cancelled',
    message: 'The recipe has new dependencies.',
    exitCode: 0,
    version: '',
    needsOrder: true,
  };
}
