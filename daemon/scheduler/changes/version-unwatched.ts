import type { ChangeDetector, EarlyCheck } from './detector.js';

/** Some pkgver() functions read a source that Git can't watch, so they have to be run each time. */
export const versionUnwatched: ChangeDetector<EarlyCheck> = async ({ record }) =>
  record.unwatched
    ? { reason: 'only a container can tell whether its version moved', routine: true }
    : undefined;
