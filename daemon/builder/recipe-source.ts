import type { ApiClient } from '../../shared/api/client.js';
import { reviewedFiles } from '../../shared/api/reviews.js';
import { targetProblem } from '../../shared/api/target-fields.js';
import { getTarget } from '../../shared/api/targets.js';
import { UserError } from '../../shared/errors.js';
import { TransientError } from '../../shared/retry.js';
import { recipeDigest } from '../../shared/review/recipe-files.js';
import { withoutSecrets } from '../../shared/util/url.js';
import { fetchRecipe } from '../git/fetch-recipe.js';
import { writeRecipe } from '../git/write-recipe.js';
import type { BuildHost } from './build-context.js';
import type { InspectJob } from './job.js';
import type { RecipeSource } from './steps/load-recipe.js';

/** Fetches the recipe of one of the server's targets, as its author wrote it, or as it was approved. */
export function targetSource(
  { client, host }: { client: ApiClient; host: BuildHost },
  { target, commit, approval }: Pick<InspectJob, 'target' | 'commit' | 'approval'>,
  signal: AbortSignal,
): RecipeSource {
  return async (folder) => {
    const problem = targetProblem(target);
    if (problem) throw new UserError(problem);
    const url = target.hasSecret ? (await getTarget(client, target.id, signal)).url : target.url;
    if (withoutSecrets(url) !== target.url)
      throw new TransientError("The target's URL changed as its build began.");
    if (!approval) return await fetchRecipe(host.remotes, { ...target, url }, commit, folder, signal);

    const files = await reviewedFiles(client, approval.id, signal);
    if (recipeDigest(files) !== approval.digest)
      throw new UserError(
        `The server's files of review ${approval.id} are not those that were approved. Check address, and the server's disk.`,
      );
    await writeRecipe(host.remotes, url, files, folder, signal);
    return { commit, fingerprint: approval.fingerprint };
  };
}
