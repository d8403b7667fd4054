import { anyHomeLost } from './any-home-lost.js';
import type { Change, ChangeDetector, EarlyCheck, LateCheck } from './detector.js';
import { libraryLost } from './library-lost.js';
import { packageGone } from './package-gone.js';
import { recipeChanged } from './recipe-changed.js';
import { settingsChanged } from './settings-changed.js';
import { sourceMoved } from './source-moved.js';
import { versionUnwatched } from './version-unwatched.js';

export const EARLY_DETECTORS = [settingsChanged, recipeChanged, sourceMoved, packageGone, versionUnwatched];
export const LATE_DETECTORS = [libraryLost, anyHomeLost];

/**
 * Returns the first change that `detectors` find, in their order. Errors of later detectors are ignored: for
 * example, a source that the changed recipe no longer names may be unreachable.
 */
export async function firstChange<C extends EarlyCheck | LateCheck>(
  detectors: ChangeDetector<C>[],
  check: C,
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
