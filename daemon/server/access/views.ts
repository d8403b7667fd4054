import type { StagedSet, StagingList } from '../../../shared/api/staging.js';
import type { DaemonStatus, FarmStatus } from '../../../shared/api/status.js';
import { maskedTarget } from '../../../shared/api/target-fields.js';
import type { Target } from '../../../shared/api/types.js';
import { waitingReviews } from '../review/views.js';
import type { Services } from '../services.js';
import { EVERY_ROW, type Paging } from '../store/state.js';
import type { TargetFilter } from '../store/targets.js';
import type { Caller } from './caller.js';

// What a caller sees of the farm, for the API and the pages alike.

/** Only those who fetch recipes get the credentials in a target's URL and variables. */
const seesCredentials = (caller: Caller): boolean => caller.has('worker');

export const targetFor = (caller: Caller, target: Target): Target =>
  seesCredentials(caller) ? target : maskedTarget(target);

export function targetsFor(
  caller: Caller,
  { targets }: Services,
  filter: TargetFilter,
  page: Paging,
): Target[] {
  if (filter.repo && !caller.reaches(filter.repo)) return [];
  const own = { ...filter, repo: filter.repo || caller.repo };
  const query = filter.query?.toLowerCase();
  if (!query || seesCredentials(caller))
    return targets.list(own, page).map((target) => targetFor(caller, target));
  // A search of the stored URLs would give a password away, letter by letter.
  return targets
    .list({ ...own, query: '' }, EVERY_ROW)
    .map((target) => targetFor(caller, target))
    .filter(({ url, path, branch }) => [url, path, branch].some((text) => text.toLowerCase().includes(query)))
    .slice(page.offset, page.offset + page.limit);
}

/**
 * The id under which a heartbeat is kept. That of a token with a repo ends in `@REPO`, which no sender can
 * choose, so it never replaces the heartbeat of another repo's daemon.
 */
export const daemonIdFor = ({ repo }: Caller, id: string): string => (repo ? `${id}@${repo}` : id);

export const daemonsFor = (caller: Caller, { activity }: Services): DaemonStatus[] =>
  activity.statusView
    .daemons()
    .filter(({ id }) => !id.includes('@') || caller.reaches(id.replace(/^.*?@/, '')));

/** A token with a repo sees that repo's targets, and the daemons and workers that may build them. */
export function statusFor(caller: Caller, services: Services): FarmStatus {
  const status = {
    ...services.activity.statusView.status(),
    staging: stagingFor(caller, services),
    reviews: waitingReviews(services, caller.repo),
  };
  if (!caller.repo) return status;
  // Each field is named, so that a new one is never passed on unfiltered.
  return {
    now: status.now,
    staging: status.staging,
    reviews: status.reviews,
    daemons: daemonsFor(caller, services),
    targets: status.targets.filter(({ repo }) => caller.reaches(repo)),
  };
}

/** A token with a repo sees the whole of each set that has a build of that repo, or that waits for one. */
export function stagingFor(caller: Caller, { staging, targets }: Services): StagingList {
  const list = staging.list();
  if (!caller.repo) return list;
  const concerns = ({ builds, rebuilds }: StagedSet): boolean =>
    [...builds, ...rebuilds.map(({ target_id }) => targets.find(target_id))].some(
      (one) => one?.repo === caller.repo,
    );
  // It can't supply the distribution's index, which all repos share, so it is not asked to.
  return {
    restored_at: list.restored_at,
    sets: list.sets.filter(concerns),
    broken: list.broken.filter(({ repo }) => caller.reaches(repo)),
  };
}
