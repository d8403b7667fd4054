import { branchProblem, urlProblem } from '../../../shared/api/target-rules.js';
import { parseSource, type Source } from '../../../shared/pacman/source.js';
import { ALL_TAGS, type Remotes } from '../../git/remotes.js';
import type { BuildInputs } from '../inputs.js';
import type { RecipeInfo } from '../job.js';

/** A recipe with more unpinned sources than this is checked in a container. */
const MOST_WATCHED = 200;

function isWatchable({ protocol, url, branch }: Source): boolean {
  return (
    protocol === 'git' && /^(https?|git):\/\//.test(url) && !urlProblem('git', url) && !branchProblem(branch)
  );
}

/**
 * Records the commit of each unpinned Git source. Call it before makepkg fetches them. A push in between then
 * costs one extra check, whereas in the other order that commit would never be built.
 */
export async function readSourceHeads(
  remotes: Remotes,
  info: RecipeInfo,
  signal: AbortSignal,
): Promise<Pick<BuildInputs, 'heads' | 'unwatched'>> {
  const sources = info.sources.map(({ entry }) => parseSource(entry));
  const moving = sources.filter((source) => !source.pinned);
  const found = await Promise.all(
    moving
      .filter(isWatchable)
      .slice(0, MOST_WATCHED)
      .map(async ({ url, branch }) => {
        const names = info.dynamicVersion ? [branch, ALL_TAGS] : [branch];
        const heads = await remotes.heads({ url, trusted: false }, names, signal).catch(() => undefined);
        const commit = heads?.get(branch);
        return commit ? [{ url, branch, commit, tags: heads?.get(ALL_TAGS) }] : [];
      }),
  );
  signal.throwIfAborted();
  const heads = found.flat();
  // A pkgver() with no VCS source reads its version from a place that the daemon can't watch.
  const hasVcs = sources.some(({ protocol }) => protocol !== 'local' && protocol !== 'download');
  return { heads, unwatched: info.dynamicVersion && (heads.length < moving.length || !hasVcs) };
}
