import type { StagedBuild, StagedPackage } from '../../../shared/api/staging.js';
import { sameUpstream } from '../../../shared/pacman/release.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import type { NamedVersion } from '../../builder/job.js';
import type { Listing, RepoIndex } from '../sync/repo-index.js';
import type { ScheduledTarget } from './target-registry.js';
import type { BuildRecord } from './target-state.js';

// A record is written when a build is staged. The server decides what becomes of that build, so ask it.

/** The target's staged build, and the packages of its whole set. */
export async function stagedWith(
  { target, state }: ScheduledTarget,
  repoIndex: RepoIndex,
): Promise<{ own?: StagedBuild; packages: StagedPackage[] }> {
  const isOwn = ({ target_id }: StagedBuild): boolean => target_id === target.id;
  const set = state.record?.staged
    ? (await repoIndex.staging()).sets.find(({ builds }) => builds.some(isOwn))
    : undefined;
  return { own: set?.builds.find(isOwn), packages: set?.builds.flatMap(({ packages }) => packages) ?? [] };
}

/** The first of the record's packages that the server lacks, or has an older version of. */
export function firstUnserved({ packages }: BuildRecord, listing: Listing): NamedVersion | undefined {
  return packages.find(({ name, version }) => {
    const listed = listing.get(name);
    return !listed || compareVersions(listed.version, version) < 0;
  });
}

/** Whether the record is of a staged build that was dropped, and so says nothing of what the server has. */
export async function isDropped(scheduled: ScheduledTarget, repoIndex: RepoIndex): Promise<boolean> {
  const { record } = scheduled.state;
  if (!record?.staged || (await stagedWith(scheduled, repoIndex)).own) return false;
  const listing = await repoIndex.packages(scheduled.target.repo);
  // If the recipe went back, what the server still has is higher than the record's version.
  const hasOther = ({ name, version }: NamedVersion): boolean =>
    !sameUpstream(listing.get(name)?.version ?? version, version);
  return firstUnserved(record, listing) !== undefined || record.packages.some(hasOther);
}

export const DROPPED = { reason: 'the server no longer has its staged build', causes: ['dropped'] };
