import { anyHomeLost } from './any-home-lost.js';
import { dependencyUnmet } from './dependency-unmet.js';
import type { Change, ChangeDetector, EarlyCheck, LateCheck } from './detector.js';
import { libraryLost } from './library-lost.js';
import { packageGone } from './package-gone.js';
import { recipeChanged } from './recipe-changed.js';
import { settingsChanged } from './settings-changed.js';
import { sourceMoved } from './source-moved.js';
import { stagedSetWaits } from './staged-set-waits.js';
import { versionUnwatched } from './version-unwatched.js';
import { watchedPackageChanged } from './watched-package-changed.js';

export const EARLY_DETECTORS = [settingsChanged, recipeChanged, sourceMoved, packageGone, versionUnwatched];
/** These are also asked about targets that are not due, whenever the farm or the distribution changes. */
export const WAKING_DETECTORS = [libraryLost, dependencyUnmet, watchedPackageChanged];
export const LATE_DETECTORS = [...WAKING_DETECTORS, anyHomeLost];

/** Returns all the changes that `detectors` find, and that of any set that waits for the target. */
export async function lateChanges(
  detectors: ChangeDetector<LateCheck>[],
  { record, ...check }: Omit<LateCheck, 'record'> & Partial<LateCheck>,
): Promise<Change[]> {
  const found = await Promise.all(record ? detectors.map((detect) => detect({ ...check, record })) : []);
  return [...found, await stagedSetWaits(check)].flatMap((change) => change ?? []);
}

/**
 * Returns the first change that `detectors` find, in their order. Errors of later detectors are ignored: for
 * example, a source that the changed recipe no longer names may be unreachable.
 */
export async function firstChange(
  detectors: ChangeDetector<EarlyCheck>[],
  check: EarlyCheck,
): Promise<Change | undefined> {
  // All start in the same tick, so that questions about one URL share a request.
  const answers = detectors.map((detect) => detect(check));
  for (const answer of answers) answer.catch(() => {});
  for (const answer of answers) {
    const change = await answer;
    if (change) return change;
  }
  return undefined;
}
