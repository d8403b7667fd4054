import { type JobFieldName, LOCATION_FIELDS } from '../../shared/api/target-fields.js';
import { TransientError } from '../../shared/retry.js';
import { hashOf } from '../../shared/util/hash.js';
import type { RecipeState } from '../git/fetch-recipe.js';

// This file says what "the same build" is, for the scheduler and for a pending upload alike.

/** The commit of a branch that one of the recipe's sources follows. */
export interface SourceHead {
  url: string;
  branch: string;
  /** Empty if the branch can no longer be read. */
  commit: string;
}

/** What a build was made from. Only inputs with the same `originOf` can be compared. */
export interface BuildInputs extends RecipeState {
  heads: SourceHead[];
  /** The version can change without a Git commit, so only running pkgver() can tell. */
  unwatched: boolean;
}

/** A recipe as its remote has it now. The fingerprint is present only if the remote was cloned. */
export type CurrentRecipe = Pick<RecipeState, 'commit'> & Partial<RecipeState>;

/** A hash of the target's recipe location and repo. When it changes, the target's state is reset. */
export function originOf(target: Record<JobFieldName, string>): string {
  return hashOf(LOCATION_FIELDS.map((name) => target[name])).slice(0, 16);
}

const short = (commit: string): string => commit.slice(0, 10);

/** Says how `current` differs from what was `built`, if it does. An input that is left out counts as the same. */
export function describeChange(
  built: RecipeState & Partial<BuildInputs>,
  { commit = built.commit, fingerprint, heads = [] }: Partial<BuildInputs>,
): string | undefined {
  if (commit !== built.commit && fingerprint !== built.fingerprint)
    return `the recipe changed (${short(commit)})`;
  const moved = heads.find((head, index) => head.commit !== built.heads?.[index]?.commit);
  if (!moved) return undefined;
  return `the source ${moved.url} ${moved.commit ? `moved to ${short(moved.commit)}` : 'can no longer be read'}`;
}

/** The same branches, in the same order, as `lookUp` finds them now. Only a transient error rejects. */
export function currentHeads(
  heads: SourceHead[],
  lookUp: (url: string, branch: string) => Promise<string | undefined>,
): Promise<SourceHead[]> {
  return Promise.all(
    heads.map(async ({ url, branch }) => {
      const commit = await lookUp(url, branch).catch((error: unknown) => {
        if (error instanceof TransientError) throw error;
      });
      return { url, branch, commit: commit ?? '' };
    }),
  );
}
