import { scheduleProblem } from '../cron/expression.js';
import { UsageError } from '../errors.js';
import { archProblem, repoProblem } from '../names.js';
import { branchProblem, pathProblem, urlProblem } from './target-rules.js';

/** Throws a UsageError for a bad field of a new or edited target. Absent fields are not looked at. */
export function checkTargetFields(fields: Record<string, string | undefined>): void {
  const { kind, url, branch = '', path = '', repo, schedule = '', arch = '' } = fields;
  const archs = arch.split(',').map((name) => name.trim());
  const problem =
    // Any URL that suits the kind `url` suits `git` too, so that is the one to assume.
    urlProblem(kind || 'git', url ?? 'https://example.org') ??
    branchProblem(branch) ??
    pathProblem(path) ??
    (repo === undefined ? undefined : repoProblem(repo)) ??
    archs.filter(Boolean).map(archProblem).find(Boolean) ??
    scheduleProblem(schedule);
  if (problem) throw new UsageError(problem);
}
