import { join } from 'node:path';
import { isSameLocation } from '../../../shared/api/publication.js';
import { describeNotice } from '../../../shared/api/recipe-notice.js';
import type { PackageHistory } from '../../../shared/api/types.js';
import { sameUpstream } from '../../../shared/pacman/release.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import { type CommitPlace, placeOfCommit } from '../../git/history.js';
import type { BuildContext } from '../build-context.js';
import type { BuildJob, EarlierRecipe, KnownRecipe, RecipeInfo } from '../job.js';

/** A package that this target published, and the recipe from which it did. */
interface EarlierBuild extends EarlierRecipe {
  name: string;
  version: string;
}

/** How a recipe differs from the one that its published packages came from. */
export interface RecipeMove {
  /** Set if the version that the recipe states has fallen: the build that is to be replaced. */
  wentBackFrom?: EarlierBuild;
  /** The packages that came from another release of the recipe, whatever their own raised release is. */
  otherRelease: string[];
  /** The commit that was published, if the recipe went back from it or lost it. */
  suspect?: string;
  /** Logs and alerts, if there is cause. Call it once it is known which version is built, if any. */
  announce(replacement?: string): Promise<void>;
}

/** Finds out whether the recipe went back, or lost the commit that was built. Either may follow a hijacking. */
export async function compareWithPublished(
  build: BuildContext,
  { fingerprint, info }: KnownRecipe,
  histories: PackageHistory[],
  signal: AbortSignal,
): Promise<RecipeMove> {
  const { job, log, notices } = build;
  const served = histories.filter(({ version }) => version);
  const builds = (served.length > 0 ? served : histories).flatMap(
    (one) => earlierBuild(one, job, info) ?? [],
  );
  // The same files may compute another version, as from an installed package. That is no step back.
  const edited = builds.filter((one) => one.fingerprint !== fingerprint);
  const higher = edited.find(({ recipeVersion }) => compareVersions(recipeVersion, info.version) > 0);
  const last = higher ?? builds[0];
  const place = last && (await placeInRecipe(build, last.commit, signal));
  // A job that has waited may be for an older recipe than one that was published in the meantime.
  const isLate = higher && (place === 'later' || (await build.isApprovalOutdated(signal)));
  const wentBackFrom = isLate ? undefined : higher;
  const vanished = place === 'gone';

  // A pkgver() that finds another version also resets pkgrel, so the recipe's own then changes nothing.
  const isEarlierRelease = ({ version, recipeVersion }: EarlierBuild): boolean =>
    [version, recipeVersion].every((one) => sameUpstream(one, info.version)) &&
    compareVersions(recipeVersion, info.version) < 0;
  return {
    wentBackFrom,
    otherRelease: builds.filter((one) => wentBackFrom || isEarlierRelease(one)).map(({ name }) => name),
    suspect: wentBackFrom || vanished ? last?.commit : undefined,
    async announce(built) {
      const replacement = wentBackFrom && built;
      if (!last || !(replacement || vanished)) return;
      const notice = { arch: job.arch, published: last.version, commit: last.commit, vanished, replacement };
      for (const line of describeNotice(notice, job.target.id)) log.note(line);
      await notices.send(notice, signal);
    },
  };
}

/** Undefined unless this target, with its present recipe, was the last to upload the package. */
function earlierBuild(
  { name, version, last_upload: upload }: PackageHistory,
  { target, previous, previousRecipe }: BuildJob,
  info: RecipeInfo,
): EarlierBuild | undefined {
  if (upload?.uploader && upload.target_id !== target.id) return undefined;
  if (upload?.build) {
    const { recipe } = upload.build;
    if (!isSameLocation(recipe, target)) return undefined;
    return {
      name,
      version: upload.version,
      recipeVersion: recipe.version,
      commit: recipe.commit,
      fingerprint: recipe.fingerprint,
    };
  }
  // The server is older, or the package is. The daemon's record also lists packages that others uploaded.
  if (!previousRecipe || !previous.some((one) => one.name === name && one.version === version))
    return undefined;
  const isOwn = info.dynamicVersion || sameUpstream(version, previousRecipe.recipeVersion);
  return isOwn ? { ...previousRecipe, name, version } : undefined;
}

/** Whether `recipe` has other files than `earlier`, and a lower version or a history without it. */
export async function hasGoneBackFrom(
  build: BuildContext,
  earlier: EarlierRecipe | undefined,
  { fingerprint, info }: KnownRecipe,
  signal: AbortSignal,
): Promise<boolean> {
  if (!earlier || earlier.fingerprint === fingerprint) return false;
  return (
    compareVersions(earlier.recipeVersion, info.version) > 0 ||
    (await placeInRecipe(build, earlier.commit, signal)) === 'gone'
  );
}

/** Undefined if the build's recipe came with no history. The gate watches that of a reviewed target. */
async function placeInRecipe(
  { job, host, folder }: BuildContext,
  commit: string,
  signal: AbortSignal,
): Promise<CommitPlace | undefined> {
  if (job.target.kind !== 'git' || job.approval) return undefined;
  return await placeOfCommit(host.remotes, join(folder, 'recipe'), commit, signal);
}
