import { targetProblem } from '../../shared/api/target-fields.js';
import { UserError } from '../../shared/errors.js';
import { PassingFault } from '../../shared/faults.js';
import { compareVersions } from '../../shared/pacman/version.js';
import type { SourceHead } from '../build/job.js';
import type { Catalog } from './catalog.js';
import type { Run } from './entry.js';
import type { Lookout } from './lookout.js';

export interface Finding {
  /** The recipe's newest state. */
  commit: string;
  /** Why a container is needed, or undefined if nothing has changed. */
  change?: string;
  /** The container is only to find out whether anything has. */
  routine?: boolean;
}

const short = (commit: string): string => commit.slice(0, 10);

/** Finds out, with no container, whether a target's packages still match their recipe and sources. */
export async function checkForChange(
  { target, url, state }: Run,
  lookout: Lookout,
  catalog: Catalog,
): Promise<Finding> {
  const problem = targetProblem({ ...target, url });
  if (problem) throw new UserError(problem);
  const { record } = state;

  // Every question is put before the first `await`, so that targets which share a URL share a request.
  const [commit, moved] = await Promise.all([
    target.kind === 'url'
      ? lookout.loneRecipe(url).then((lone) => lone.commit)
      : lookout.head({ url, trusted: true }, target.branch),
    // If the recipe has changed, a source that it no longer names must not fail the check.
    firstMoved(record?.heads ?? [], url, lookout).catch((error: Error) => error),
  ]);
  if (!commit) {
    throw new UserError(
      target.branch
        ? `${target.url} has no branch ${target.branch}. Set the target's branch, or clear it for the default one.`
        : `${target.url} has no default branch. If it is not empty, set the target's branch.`,
    );
  }
  if (!record) return { commit, change: 'there is no record of an earlier build' };

  if (commit !== record.commit) {
    // Only a recipe in a folder has an elsewhere for a commit to be in, and so is worth a clone.
    const isInFolder = target.kind === 'git' && target.path !== '';
    const now = isInFolder ? await lookout.recipe(url, target.branch, target.path) : undefined;
    if (now?.fingerprint !== record.fingerprint)
      return { commit, change: `the recipe changed (${short(commit)})` };
    // The commit was elsewhere in the repository. Noting it spares the next pass the clone.
    if (state.recipe?.fingerprint === now.fingerprint) state.recipe.commit = now.commit;
    record.commit = now.commit;
  }
  if (moved instanceof Error) throw moved;
  if (moved) return { commit, change: moved };

  const listing = await catalog.packages(target.repo);
  for (const { name, version } of record.packages) {
    const listed = listing.get(name);
    if (!listed || compareVersions(listed.version, version) < 0) {
      return { commit, change: `the server no longer has ${name} ${version}` };
    }
  }
  return record.unwatched
    ? { commit, change: 'only a container can tell whether its version moved', routine: true }
    : { commit };
}

async function firstMoved(
  heads: SourceHead[],
  ownUrl: string,
  lookout: Lookout,
): Promise<string | undefined> {
  const changes = await Promise.all(
    heads.map(async ({ url, branch, commit }) => {
      // A recipe that lives in the project it builds names a URL that the operator gave as well.
      const now = await lookout.head({ url, trusted: url === ownUrl }, branch).catch((error: unknown) => {
        if (error instanceof PassingFault) throw error;
      });
      if (now === commit) return undefined;
      return now ? `the source ${url} moved to ${short(now)}` : `the source ${url} can no longer be read`;
    }),
  );
  return changes.find(Boolean);
}
