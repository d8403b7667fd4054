import { UserError } from '../../../shared/errors.js';
import { type CurrentRecipe, describeChange } from '../../builder/inputs.js';
import type { ScheduledTarget } from '../state/target-registry.js';
import type { ChangeDetector, EarlyCheck } from './detector.js';
import type { RemoteCache } from './remote-cache.js';

export const recipeChanged: ChangeDetector<EarlyCheck> = async ({ record, current }) => {
  const reason = describeChange(record, await current);
  return reason ? { reason } : undefined;
};

/** Asks the remote for the recipe's newest commit. */
export async function readCurrentRecipe(
  { target, url, state }: ScheduledTarget,
  remoteCache: RemoteCache,
): Promise<CurrentRecipe> {
  if (target.kind === 'url') return await remoteCache.loneRecipe(url);
  const commit = await remoteCache.head({ url, trusted: true }, target.branch);
  if (!commit) {
    throw new UserError(
      target.branch
        ? `${target.url} has no branch ${target.branch}. Set the target's branch, or clear it for the default one.`
        : `${target.url} has no default branch. If it is not empty, set the target's branch.`,
    );
  }
  // If the target has a path, the new commit may not touch it. Clone to compare the files.
  const mayBeElsewhere = target.path !== '' && state.record && state.record.commit !== commit;
  return mayBeElsewhere ? await remoteCache.recipe(url, target.branch, target.path) : { commit };
}
