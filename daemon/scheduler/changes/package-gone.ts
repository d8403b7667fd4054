import { firstUnserved, stagedWith } from '../state/staged-record.js';
import type { ChangeDetector, EarlyCheck } from './detector.js';

/** Finds a package that was removed from the server, or replaced there by an older version. */
export const packageGone: ChangeDetector<EarlyCheck> = async ({ scheduled, record, repoIndex }) => {
  if ((await stagedWith(scheduled, repoIndex)).own) return undefined;
  const gone = firstUnserved(record, await repoIndex.packages(scheduled.target.repo));
  return gone && { reason: `the server no longer has ${gone.name} ${gone.version}` };
};
