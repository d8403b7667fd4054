import type { Explanation, RelatedTarget } from '../../../shared/api/explanation.js';
import { describeReview } from '../../../shared/api/review-text.js';
import { describeBuild, describeHold, involves } from '../../../shared/api/staging.js';
import type { TargetStatus } from '../../../shared/api/status.js';
import { describeWait } from '../../../shared/api/status-text.js';
import type { Target } from '../../../shared/api/types.js';
import type { Caller } from '../access/caller.js';
import { daemonsFor, stagingFor } from '../access/views.js';
import type { Services } from '../services.js';

/** Says for each of a target's architectures how it came to be as it is, and what comes next. */
export function explain(target: Target, caller: Caller, services: Services): Explanation[] {
  const { activity, summaries, targets } = services;
  return activity.statusView.statusOf(target).map((status) => {
    const summary = summaries.find(target.id, status.arch);
    const related = (list: 'offers' | 'depends', names: string[] = []): RelatedTarget[] =>
      summaries
        .naming(list, names, status.arch)
        .filter(({ target_id }) => target_id !== target.id)
        .flatMap(({ target_id }) => activity.statusView.statusOf(targets.demand(target_id)))
        .filter(({ arch, repo }) => arch === status.arch && caller.reaches(repo))
        .map(({ target_id, name, phase, outcome, failures }) => ({
          target_id,
          name,
          phase,
          outcome,
          failures,
        }));
    const depends_on = related('offers', summary?.depends);
    return {
      now: activity.statusView.now(),
      status,
      known: summary !== undefined && summary.offers.length > 0,
      built: summary?.built,
      sources: summary?.sources ?? [],
      depends_on,
      needed_by: related('depends', summary?.offers),
      waits_for: [
        ...waitsForReview(target, services),
        ...waitsInQueue(status, caller, services),
        ...waitsForDependencies(status, depends_on, summary?.missing ?? []),
        ...waitsInStaging(status, caller, services),
        ...waitsForNewVersion(status, services),
      ],
    };
  });
}

function waitsForReview({ id }: Target, { reviews, activity }: Services): string[] {
  const now = activity.statusView.now();
  return reviews
    .waiting(id)
    .map(
      (one) =>
        `A change to its recipe is ${one.state}. ${describeReview(one, now)} See: vieter review show ${one.id}`,
    );
}

function waitsInQueue(status: TargetStatus, caller: Caller, services: Services): string[] {
  if (status.phase === 'idle' || status.phase === 'running') return [];
  return [`It is ${describeWait(status, daemonsFor(caller, services))}.`];
}

function waitsForDependencies(
  status: TargetStatus,
  dependencies: RelatedTarget[],
  missing: string[],
): string[] {
  const busy = status.phase === 'waiting' ? dependencies.filter(({ phase }) => phase !== 'idle') : [];
  const failing = status.outcome === 'blocked' ? dependencies.filter(({ failures }) => failures > 0) : [];
  return [
    ...busy.map(({ name }) => `The run of ${name} goes first.`),
    ...failing.map(({ name }) => `It needs ${name}, whose last build failed.`),
    ...missing.map((name) => `Its last build found no package that provides ${name}.`),
  ];
}

/** After a rollback, or the drop of a staged build, the last build is not what clients get. */
function waitsForNewVersion(
  { target_id, repo, arch, version }: TargetStatus,
  { repository }: Services,
): string[] {
  const { queries } = repository;
  const details = queries
    .namesOwnedBy({ id: target_id, repo })
    .map((name) => queries.details({ repo, arch }, name))
    .find((one) => one?.withdrawn.includes(version) && one.version !== version);
  if (!details) return [];
  return [
    `A new version, or a forced build: ${version} is withdrawn, and clients get ${details.version || 'none'}.`,
  ];
}

function waitsInStaging({ target_id, arch }: TargetStatus, caller: Caller, services: Services): string[] {
  return stagingFor(caller, services)
    .sets.filter((set) => set.arch === arch && involves(set, target_id))
    .flatMap((set) => [
      `Staged: ${set.builds.map(describeBuild).join(', ')} (${describeHold(set)}).`,
      ...set.findings.map((finding) => `Would break: ${finding}`),
    ]);
}
