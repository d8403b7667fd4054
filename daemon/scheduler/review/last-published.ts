import type { ApiClient } from '../../../shared/api/client.js';
import { listPublications, sendRecipeNotice } from '../../../shared/api/provenance.js';
import { isSameLocation } from '../../../shared/api/publication.js';
import type { RecipeNotice } from '../../../shared/api/recipe-notice.js';
import type { Location } from '../../git/fetch-recipe.js';
import type { NewestRecipe } from '../../git/read-recipe.js';

type LocatedTarget = Location & { id: number };

/** What a target last published from its present recipe. Undefined if the server has no provenance of that. */
export async function lastPublished(
  client: ApiClient,
  target: LocatedTarget,
  signal: AbortSignal,
): Promise<Pick<RecipeNotice, 'arch' | 'published' | 'commit'> | undefined> {
  const [last] = (await listPublications(client, { target: target.id, limit: 1 }, signal)) ?? [];
  if (!last?.build || !isSameLocation(last.build.recipe, target)) return undefined;
  return { arch: last.arch, published: last.version, commit: last.build.recipe.commit };
}

/**
 * Tells the server if the commit that a target last published has left the history. For a reviewed target no
 * builder can, since it gets the approved files alone, and none runs while a change is held.
 */
export async function reportVanishedCommit(
  client: ApiClient,
  target: LocatedTarget,
  newest: NewestRecipe,
  signal: AbortSignal,
): Promise<void> {
  const last = await lastPublished(client, target, signal);
  if (last && (await newest.hasLost(last.commit)))
    await sendRecipeNotice(client, target.id, { ...last, vanished: true }, signal);
}
