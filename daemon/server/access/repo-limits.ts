import type { FastifyRequest } from 'fastify';
import type { JobChanges } from '../../../shared/api/activity.js';
import type { QueuedJob, RepoSummary } from '../../../shared/api/types.js';
import type { Services } from '../services.js';
import type { Caller } from './caller.js';

/** One way in which a route is limited for a token that has a repo. Other callers skip it. */
export interface Limit {
  /** Throws before the handler runs if the request concerns another repo. */
  check?(request: FastifyRequest, services: Services): void;
  /** Takes what concerns other repos out of the answer's `data`. */
  filter?(data: unknown, caller: Caller, services: Services): unknown;
}

/** The route concerns no repo. */
export const irrelevant: Limit = {};

/** The handler reads `request.caller` itself, as a list must that comes in pages. */
export const limitedByHandler: Limit = {};

/** The route concerns every repo, so a token for one is refused. */
export const all: Limit = {
  check: ({ caller }) => caller.demandRepo('', 'what concerns the whole server'),
};

/** The parameter `repo`, if it is given, must name the token's repo. */
export const named: Limit = {
  check({ caller, parameters }) {
    const repo = parameters.given('repo');
    if (repo !== undefined) caller.demandRepo(repo);
  },
};

/** The target whose id is in `parameter`, if it is set, must publish to the token's repo. */
export const ofTarget = (parameter: string): Limit => ({
  check({ caller, parameters }, { targets }) {
    const id = parameters.count(parameter);
    if (id) caller.demandRepo(targets.demand(id, parameter === 'id' ? 404 : 400).repo, `target ${id}`);
  },
});

export const ofLog: Limit = {
  check({ caller, parameters }, { logs, targets }) {
    const { id, target_id } = logs.demand(parameters.count('id'));
    caller.demandRepo(targets.demand(target_id).repo, `log ${id}`);
  },
};

export const ofReview: Limit = {
  check({ caller, parameters }, { reviews, targets }) {
    const { id, target_id } = reviews.demand(parameters.count('id'));
    caller.demandRepo(targets.demand(target_id).repo, `review ${id}`);
  },
};

export const ofJob: Limit = {
  check({ caller, parameters }, { jobs, targets }) {
    const job = jobs.find(parameters.count('id'));
    if (job) caller.demandRepo(targets.demand(job.target_id).repo, `job ${job.id}`);
  },
};

/** The items whose targets the caller reaches. */
export function ofOwnTargets<T extends { target_id: number }>(
  items: T[],
  caller: Caller,
  { targets }: Services,
): T[] {
  return items.filter(({ target_id }) => caller.reaches(targets.find(target_id)?.repo ?? ''));
}

export const filterRepos: Limit = {
  filter: (repos: RepoSummary[], caller) => repos.filter(({ name }) => caller.reaches(name)),
};

export const filterJobs: Limit = { filter: ofOwnTargets<QueuedJob> };

export const filterJobChanges: Limit = {
  filter: ({ cursor, targets, staging, jobs, cancels }: JobChanges, caller, services): JobChanges => ({
    cursor,
    targets,
    staging,
    jobs: ofOwnTargets(jobs, caller, services),
    cancels: ofOwnTargets(cancels, caller, services),
  }),
};
