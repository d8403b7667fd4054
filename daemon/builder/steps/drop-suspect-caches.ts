import type { BuildContext } from '../build-context.js';
import type { BuildContainer } from '../container/build-container.js';
import { BuildFailure } from '../failure.js';
import type { KnownRecipe } from '../job.js';
import { hasGoneBackFrom, type RecipeMove } from './compare-with-published.js';

/**
 * A recipe that went back, or lost a commit, may have been hijacked, and could write to the target's caches while
 * it was. So they are dropped, once on each builder. A person can ask for the same with --clean.
 */
export async function dropSuspectCaches(
  container: BuildContainer,
  build: BuildContext,
  recipe: KnownRecipe,
  move: RecipeMove,
): Promise<void> {
  const { job, log, notices } = build;
  const { caches, signal } = container;
  const { commit, fingerprint, info } = recipe;
  const last = await caches.lastUse(job.target);
  // Only another builder may have seen the recipe go back, so the server's notices count too.
  const suspect = move.suspect ?? (await notices.list(signal))[0]?.commit ?? last?.droppedFor;
  // A build that failed, or that is still staged, has written to the caches too.
  const hasGoneBack = await hasGoneBackFrom(build, last, recipe, signal);

  const isAskedFor = job.rebuild?.clean;
  if (isAskedFor || hasGoneBack || suspect !== last?.droppedFor) {
    const failure = (code: number): Error =>
      new BuildFailure('failed', "Cannot drop the target's caches.", code);
    await container.run({ name: 'drop-caches', failure });
    if (isAskedFor) log.note("Dropped the target's caches, as --clean asks");
    else if (last) log.note("Dropped the target's caches, since its recipe went back or lost a commit");
  }
  await caches.recordUse(job.target, {
    commit,
    fingerprint,
    recipeVersion: info.version,
    droppedFor: suspect,
  });
}
