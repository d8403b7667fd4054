import { maskCredentials } from '../util/text.js';
import type { RecipeSummary } from './recipe-summary.js';
import type { TargetStatus } from './status.js';
import { formatAgo, formatAhead } from './status-text.js';

export type RelatedTarget = Pick<TargetStatus, 'target_id' | 'name' | 'phase' | 'outcome' | 'failures'>;

/** An item of `GET /api/v1/targets/:id/why`, which has one for each of the target's architectures. */
export interface Explanation {
  now: number;
  status: TargetStatus;
  /** Whether a daemon has reported on its recipe. Until then, the lists below are empty. */
  known: boolean;
  built?: RecipeSummary['built'];
  /** The Git sources that are watched for commits. */
  sources: RecipeSummary['sources'];
  /** The farm's targets that it needs, and those that need it. */
  depends_on: RelatedTarget[];
  needed_by: RelatedTarget[];
  /** What stands between it and a published build, as sentences. */
  waits_for: string[];
}

const short = (commit: string): string => commit.slice(0, 12);
const sourceName = ({ url, branch }: RecipeSummary['sources'][number]): string =>
  `${maskCredentials(url)}${branch && ` (${branch})`}`;

export function describeOrigin({ now, status, built }: Explanation): string[] {
  if (!built)
    return [status.last_success > 0 ? 'No daemon has reported its commit yet.' : 'It has not been built.'];
  const when = status.last_success > 0 ? `, up to date ${formatAgo(status.last_success, now)}` : '';
  return [
    `The recipe at ${short(built.commit)}${status.version && `, as ${status.version}`}${when}`,
    ...built.heads.map((head) => `${sourceName(head)} at ${short(head.commit)}`),
  ];
}

/** When it is checked next, and which changes a check would build. */
export function describeTriggers({ now, status, built, sources }: Explanation): string[] {
  const { paused, phase, next_run, failures } = status;
  let when = 'No daemon has scheduled it, so it waits for one.';
  if (next_run > 0)
    when = next_run > now ? `Its next check is ${formatAhead(next_run, now)}.` : 'Its next check is due.';
  if (paused) when = 'It is paused, so only a request builds it.';
  if (phase !== 'idle') when = 'A run is under way.';
  if (failures > 0) return [when, 'A check tries again, unless it finds the published packages up to date.'];
  if (!built) return [when, 'The first check builds it, unless its version is published already.'];
  const changes = [
    'the recipe or its settings change',
    ...sources.map((source) => `${sourceName(source)} gets a commit`),
    built.unwatched && 'pkgver() gives a new version, which takes a container to find out',
    built.links_to.length > 0 && `a library that it links to is gone from ${built.links_to.join(', ')}`,
    'one of its packages is missing from the repo, or has a dependency that is no longer met',
  ];
  return [when, ...changes.filter(Boolean).map((change) => `A check builds it if ${change}.`)];
}
