import type { ApiClient } from '../../../shared/api/client.js';
import { listPublications, sendRecipeNotice } from '../../../shared/api/provenance.js';
import { isSameLocation } from '../../../shared/api/publication.js';
import type { Location } from '../../git/fetch-recipe.js';
import type { NewestRecipe } from '../../git/read-recipe.js';

/**
 * Tells the server if the commit that a target last published has left the history. For a reviewed target no
 * builder can, since it gets the approved files alone, and none runs while a change is held.
 */
export async function reportVanishedCommit(
  client: ApiClient,
  target: Location & { id: number },
  newest: NewestRecipe,
  signal: AbortSignal,
): Promise<void> {
  const [last] = (await listPublications(client, { target: target.id, limit: 1 }, signal)) ?? [];
  if (!last?.build || !isSameLocation(last.build.recipe, target)) return;
  const { commit } = last.build.recipe;
  if (await newest.hasLost(commit))
    await sendRecipeNotice(
      client,
      target.id,
      { arch: last.arch, published: last.version, commit, vanished: true },
      signal,
    );
}
