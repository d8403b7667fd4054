import type { Target } from '../../../shared/api/types.js';
import { repositoryKey } from '../../../shared/util/repository-key.js';
import { EVERY_ROW } from '../store/state.js';
import type { Stores } from '../stores.js';
import type { Push } from './push-event.js';

/** The targets whose recipe or watched source was pushed to, except the paused ones. */
export function pushedTargets(push: Push, { targets, summaries }: Stores): Target[] {
  const keys = push.urls.map(repositoryKey);
  const isRepository = (url: string): boolean => keys.includes(repositoryKey(url));
  const isBranch = (branch: string): boolean => (branch ? branch === push.branch : push.mayBeDefaultBranch);

  /** A forge's link to a file has the repository's path, and then the branch among its parts. */
  const linksToPush = (url: string): boolean => {
    const link = repositoryKey(url).replace(/^raw\.githubusercontent\.com\//, 'github.com/');
    const refs = [push.branch?.toLowerCase(), push.mayBeDefaultBranch && 'head'].filter(Boolean);
    return keys.some(
      (key) => link.startsWith(`${key}/`) && refs.some((ref) => link.includes(`/${ref}/`, key.length)),
    );
  };

  // A new tag can change the result of pkgver() on any branch.
  const watching = summaries
    .withSources()
    .filter(({ sources }) =>
      sources.some(({ url, branch }) => isRepository(url) && (!push.branch || isBranch(branch))),
    );
  const watchers = new Set(watching.map(({ target_id }) => target_id));
  return targets.list({}, EVERY_ROW).filter(({ id, kind, url, branch, paused }) => {
    const hasRecipe = kind === 'url' ? linksToPush(url) : isRepository(url) && isBranch(branch);
    return !paused && (hasRecipe || watchers.has(id));
  });
}
