import type { Review } from '../../../shared/api/reviews.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import type { RecipeFiles } from '../../../shared/review/recipe-files.js';
import type { NewestRecipe } from '../../git/read-recipe.js';
import { literalVersion } from './classify/version.js';

/** The version in the PKGBUILD's text as pacman writes it, or empty if only running it would tell. */
export function versionInText(files: RecipeFiles): string {
  const found = literalVersion(files);
  return found ? `${found.epoch === '0' ? '' : `${found.epoch}:`}${found.pkgver}-${found.pkgrel}` : '';
}

/**
 * Whether a maturing change was followed by nothing but later releases. It was not if its commit left the
 * history, or if a commit since lowered its version or restored the approved PKGBUILD, even between two checks.
 */
export async function isOnlyOvertaken(
  change: Review,
  newest: NewestRecipe,
  newestVersion: string,
  approved: RecipeFiles,
): Promise<boolean> {
  const compared = (version: string): number =>
    version && change.version ? compareVersions(version, change.version) : 1;
  // Another content under the same version is a correction, and what it corrects should not be shipped.
  if (compared(newestVersion) <= 0) return false;
  const approvedText = approved.find(({ path }) => path === 'PKGBUILD')?.content;
  const isRevert = (content: Buffer): boolean =>
    content.length === 0 ||
    approvedText?.equals(content) ||
    compared(versionInText([{ path: 'PKGBUILD', mode: '100644', content }])) < 0;
  const later = await newest.pkgbuildsSince(change.commit);
  return later !== undefined && !later.some(isRevert);
}
