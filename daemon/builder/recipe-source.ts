import type { ApiClient } from '../../shared/api/client.js';
import { targetProblem } from '../../shared/api/target-fields.js';
import { getTarget } from '../../shared/api/targets.js';
import { UserError } from '../../shared/errors.js';
import { TransientError } from '../../shared/retry.js';
import { withoutSecrets } from '../../shared/util/url.js';
import { fetchRecipe } from '../git/fetch-recipe.js';
import type { BuildHost } from './build-context.js';
import type { InspectJob } from './job.js';
import type { RecipeSource } from './steps/load-recipe.js';

/** Fetches the recipe of one of the server's targets, as its author wrote it. */
export function targetSource(
  { client, host }: { client: ApiClient; host: BuildHost },
  { target, commit }: Pick<InspectJob, 'target' | 'commit'>,
  signal: AbortSignal,
): RecipeSource {
  return async (folder) => {
    const problem = targetProblem(target);
    if (problem) throw new UserError(problem);
    const url = target.hasSecret ? (await getTarget(client, target.id, signal)).url : target.url;
    if (withoutSecrets(url) !== target.url)
      throw new TransientError("The target's URL changed as its build began.");
    return await fetchRecipe(host.remotes, { ...target, url }, commit, folder, signal);
  };
}
