import type { Scope } from '../../../shared/api/tokens.js';
import type { Params } from '../http/parameters.js';
import { ASSETS } from '../pages/templates.js';
import * as repo from './repo-limits.js';

/** The least right that a route needs, and then how it is limited for a token that has a repo. */
export type Rule = [right: Scope | ((parameters: Params) => Scope), ...limits: [repo.Limit, ...repo.Limit[]]];

/** An upload for a target is the farm's own, and any other is a person's. */
const uploader = (parameters: Params): Scope => (parameters.count('target') ? 'worker' : 'publish');

const targetRules = (path: string): Record<string, Rule> => ({
  [`GET ${path}`]: ['read', repo.limitedByHandler],
  [`GET ${path}/:id`]: ['read', repo.ofTarget('id')],
  [`POST ${path}`]: ['admin', repo.named],
  [`PATCH ${path}/:id`]: ['admin', repo.ofTarget('id'), repo.named],
  [`POST ${path}/:id/pause`]: ['admin', repo.ofTarget('id')],
  [`POST ${path}/:id/resume`]: ['admin', repo.ofTarget('id')],
  [`DELETE ${path}/:id`]: ['admin', repo.ofTarget('id')],
});

const logRules = (path: string, targetParameter: string): Record<string, Rule> => ({
  [`GET ${path}`]: ['read', repo.limitedByHandler],
  [`GET ${path}/:id`]: ['read', repo.ofLog],
  [`GET ${path}/:id/content`]: ['read', repo.ofLog],
  [`POST ${path}`]: ['worker', repo.ofTarget(targetParameter)],
  [`DELETE ${path}/:id`]: ['admin', repo.ofLog],
});

/** What every route needs. Downloads bypass the router, and are public. */
export const RULES: Record<string, Rule | 'public'> = {
  'GET /health': 'public',
  'GET /api/v1/metrics': 'public',
  'GET /api/v1/signing-key': 'public',
  'POST /api/v1/hooks/push': 'public',
  'GET /api/v1/info': ['read', repo.irrelevant],

  'GET /api/v1/repos': ['read', repo.filterRepos],
  'GET /api/v1/repos/:repo': ['read', repo.named],
  'GET /api/v1/repos/:repo/:arch/packages': ['read', repo.named],
  'GET /api/v1/repos/:repo/:arch/packages/:name': ['read', repo.named],
  'GET /api/v1/repos/:repo/:arch/packages/:name/files': ['read', repo.named],
  'POST /:repo/publish': [uploader, repo.named, repo.ofTarget('target')],
  'PUT /api/v1/targets/:id/outputs': ['worker', repo.ofTarget('id'), repo.named],
  'POST /api/v1/repos/:repo/:arch/packages/:name/rollback': ['admin', repo.named],
  'DELETE /:repo': ['admin', repo.named],
  'DELETE /:repo/:arch': ['admin', repo.named],
  'DELETE /:repo/:arch/:name': ['admin', repo.named],

  'POST /api/v1/repos/:repo/sets': [uploader, repo.named, repo.ofTarget('target')],
  'GET /api/v1/staging': ['read', repo.limitedByHandler],
  'GET /api/v1/staging/files/:arch/:from/:name': ['read', repo.limitedByHandler],
  'POST /api/v1/staging/builds/:id/release': ['admin', repo.limitedByHandler],
  'DELETE /api/v1/staging/builds/:id': ['admin', repo.limitedByHandler],
  'PUT /api/v1/distribution/:arch': ['worker', repo.all],

  'GET /api/v1/target-names': ['read', repo.limitedByHandler],
  'POST /api/v1/targets/apply': ['admin', repo.limitedByHandler],
  'GET /api/v1/target-files/:sha256': ['admin', repo.irrelevant],
  'PUT /api/v1/target-files/:sha256': ['admin', repo.irrelevant],
  'GET /api/v1/targets/:id/files/:sha256': ['worker', repo.ofTarget('id')],
  ...targetRules('/api/v1/targets'),
  ...logRules('/api/v1/logs', 'target'),
  ...targetRules('/api/repos'),
  ...logRules('/api/logs', 'repo'),

  'GET /api/v1/targets/:id/packages': ['read', repo.ofTarget('id')],
  'POST /api/v1/targets/:id/dependencies': ['daemon', repo.ofTarget('id')],
  'POST /api/v1/targets/prune': ['admin', repo.limitedByHandler],

  'GET /api/v1/jobs/queue': ['read', repo.filterJobs],
  'POST /api/v1/jobs/queue': ['publish', repo.ofTarget('target')],
  'POST /api/v1/jobs/batch': ['publish', repo.limitedByHandler],
  'POST /api/v1/targets/:id/cancel': ['publish', repo.ofTarget('id')],
  'GET /api/v1/jobs/changes': ['daemon', repo.filterJobChanges],
  'DELETE /api/v1/jobs/queue/:id': ['daemon', repo.ofJob],

  'GET /api/v1/status': ['read', repo.limitedByHandler],
  'GET /api/v1/targets/:id/why': ['read', repo.ofTarget('id')],
  'GET /api/v1/targets/:id/output': ['read', repo.ofTarget('id')],
  'PUT /api/v1/daemons/:id': ['worker', repo.limitedByHandler],
  'PUT /api/v1/recipe-summaries': ['daemon', repo.limitedByHandler],
  'PUT /api/v1/live/:build': ['worker', repo.ofTarget('target')],

  'GET /api/v1/reviews': ['read', repo.limitedByHandler],
  'GET /api/v1/reviews/:id': ['read', repo.ofReview],
  'GET /api/v1/reviews/:id/files': ['read', repo.ofReview],
  'POST /api/v1/reviews/:id/approve': ['admin', repo.ofReview],
  'POST /api/v1/reviews/:id/reject': ['admin', repo.ofReview],
  'GET /api/v1/targets/:id/review': ['read', repo.ofTarget('id')],
  'POST /api/v1/targets/:id/review': ['daemon', repo.ofTarget('id')],

  'GET /api/v1/publications': ['read', repo.named, repo.limitedByHandler],
  'PUT /api/v1/targets/:id/builds/:build': ['worker', repo.ofTarget('id')],
  'GET /api/v1/targets/:id/recipe-notices': ['read', repo.ofTarget('id')],
  'POST /api/v1/targets/:id/recipe-notices': ['worker', repo.ofTarget('id')],

  'POST /api/v1/backup': ['admin', repo.all],
  'GET /api/v1/tokens': ['admin', repo.all],
  'POST /api/v1/tokens': ['admin', repo.all],
  'DELETE /api/v1/tokens/:name': ['admin', repo.all],

  'GET /': 'public',
  'GET /-/repos/:repo/:arch': 'public',
  'GET /-/repos/:repo/:arch/:name': 'public',
  'GET /-/sign-in': 'public',
  'POST /-/sign-in': 'public',
  'GET /-/*': 'public',
  'POST /-/*': 'public',
  ...Object.fromEntries(ASSETS.map((name) => [`GET /-/${name}`, 'public' as const])),
  'POST /-/sign-out': ['read', repo.irrelevant],
  'GET /-/targets': ['read', repo.limitedByHandler],
  'GET /-/targets/:id': ['read', repo.ofTarget('id')],
  'GET /-/targets/:id/live': ['read', repo.ofTarget('id')],
  'GET /-/targets/:id/events': ['read', repo.ofTarget('id')],
  'GET /-/reviews': ['read', repo.limitedByHandler],
  'GET /-/reviews/:id': ['read', repo.ofReview],
  'POST /-/reviews/:id/approve': ['admin', repo.ofReview],
  'POST /-/reviews/:id/reject': ['admin', repo.ofReview],
  'GET /-/logs/:id': ['read', repo.ofLog],
  'POST /-/targets/:id/build': ['publish', repo.ofTarget('id')],
  'POST /-/targets/:id/cancel': ['publish', repo.ofTarget('id')],
  'POST /-/targets/:id/pause': ['admin', repo.ofTarget('id')],
  'POST /-/targets/:id/resume': ['admin', repo.ofTarget('id')],
  'GET /-/targets/:id/settings': ['admin', repo.ofTarget('id')],
  'POST /-/targets/:id/settings': ['admin', repo.ofTarget('id')],
  'GET /-/targets/:id/remove': ['admin', repo.ofTarget('id')],
  'POST /-/targets/:id/remove': ['admin', repo.ofTarget('id')],
  'GET /-/add': ['admin', repo.limitedByHandler],
  'POST /-/add/git': ['admin', repo.limitedByHandler],
  'GET /-/add/aur': ['admin', repo.limitedByHandler],
  'POST /-/add/aur': ['admin', repo.limitedByHandler],
  'POST /-/repos/:repo/:arch/:name/rollback': ['admin', repo.named],
  'GET /-/staging': ['read', repo.limitedByHandler],
  'POST /-/staging/:id/release': ['admin', repo.limitedByHandler],
  'POST /-/staging/:id/drop': ['admin', repo.limitedByHandler],
};

/** A route's key in RULES. HEAD counts as GET, and a parameter's regular expression is left out. */
export const routeKey = (method: string, pattern: string): string =>
  `${method === 'HEAD' ? 'GET' : method} ${pattern.replace(/\(.*?\)/g, '')}`;

/** The rule for a route that asks for a key. If RULES has none for it, it needs an admin of all repos. */
export function ruleFor(method: string, pattern: string): Rule {
  const rule = RULES[routeKey(method, pattern)];
  return Array.isArray(rule) ? rule : ['admin', repo.all];
}
