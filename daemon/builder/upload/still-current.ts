import { compareVersions } from '../../../shared/pacman/version.js';
import type { RecipeState } from '../../git/fetch-recipe.js';
import type { Remotes } from '../../git/remotes.js';
import { currentHeads, describeChange, settingsNeedRebuild } from '../inputs.js';
import type { BuildJob } from '../job.js';
import type { RepoReader } from '../repo-reader.js';
import type { PendingUpload } from './pending-uploads.js';

/** Whether packages that an earlier job built should still go to the server, in answer to `job`. */
export async function isWorthUploading(
  pending: PendingUpload,
  { rebuild, target, approval }: BuildJob,
  repos: RepoReader,
  signal: AbortSignal,
): Promise<boolean> {
  const { version } = pending.result;
  // These were built before review was turned on, so the server would refuse them.
  if (approval && !pending.job.approval) return false;
  if (settingsNeedRebuild(pending.result.provenance?.settings, target)) return false;
  if (rebuild) {
    if (rebuild.clean && !pending.job.rebuild?.clean) return false;
    // The packages must come from the same rebuild. After a partial upload, `over` is their own version.
    const earlier = pending.job.rebuild;
    if (earlier?.forced !== rebuild.forced || ![earlier.over, version].includes(rebuild.over)) return false;
  }
  // Another worker, or a person, may have published a later version since, other than the one to replace.
  const names = pending.packages.map(({ name }) => name);
  const histories = await repos.histories(target.repo, names, signal);
  const wentBackFrom = pending.buildProvenance?.went_back_from;
  return histories.every(
    (found) =>
      found.version === '' ||
      compareVersions(found.version, version) <= 0 ||
      (wentBackFrom !== undefined && found.last_upload?.build?.recipe.version === wentBackFrom),
  );
}

/** Whether the job's recipe has other files than that of the pending packages. The change may revert a hijacking. */
export async function hasRecipeChanged(
  { result: { provenance: built } }: PendingUpload,
  { commit }: BuildJob,
  readRecipe: () => Promise<RecipeState>,
): Promise<boolean> {
  if (!built || built.commit === commit) return false;
  return describeChange(built, await readRecipe()) !== undefined;
}

/** Says which source has changed since the pending packages were built. What can't be read counts as the same. */
export async function sourceChangeSince(
  { result: { provenance: built } }: PendingUpload,
  job: BuildJob,
  remotes: Remotes,
  signal: AbortSignal,
): Promise<string | undefined> {
  if (!built) return undefined;
  const lookUp = async (url: string, branch: string): Promise<string | undefined> =>
    (await remotes.heads({ url, trusted: false }, [branch], signal)).get(branch);
  const heads = await currentHeads(built.heads, lookUp).catch(() => []);
  // An unwatched version is not checked again during the retries of a transient error, which come within hours.
  const mayHaveMoved = built.unwatched && !job.quiet.passingFault;
  return describeChange(built, { heads }) ?? (mayHaveMoved ? 'its version may have moved' : undefined);
}
