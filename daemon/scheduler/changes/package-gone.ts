import { compareVersions } from '../../../shared/pacman/version.js';
import type { ChangeDetector, EarlyCheck } from './detector.js';

/** Finds a package that was removed from the server, or replaced there by an older version. */
export const packageGone: ChangeDetector<EarlyCheck> = async ({ scheduled, record, repoIndex }) => {
  const listing = await repoIndex.packages(scheduled.target.repo);
  const gone = record.packages.find(({ name, version }) => {
    const listed = listing.get(name);
    return !listed || compareVersions(listed.version, version) < 0;
  });
  return gone && { reason: `the server no longer has ${gone.name} ${gone.version}` };
};
