import { TARGET_FIELDS, targetProblem } from '../../../shared/api/target-fields.js';
import type { Target } from '../../../shared/api/types.js';
import type { Changes } from '../repository/changes.js';
import type { Services } from '../services.js';
import type { TargetInput } from '../store/targets.js';

// Each change here runs inside `repository.change`, so that a request can make many in one transaction.

export function inputProblem({ archs, ...fields }: TargetInput): string | undefined {
  if (!archs.includes('any')) return targetProblem(fields, archs);
  return 'A target\'s arch names the machines that build it, so it can\'t be "any". Leave it out.';
}

export function addTarget(
  { config, clock, targets, reviews, jobs }: Services,
  changes: Changes,
  input: TargetInput,
  paused = false,
): number {
  const id = targets.add(input);
  reviews.point(id, { since: Math.floor(clock.now() / 1000) });
  if (paused) targets.setPaused(id, true);
  changes.syncDatabases(undefined, targets.find(id));
  if (config.build_new_targets && !paused) jobs.queue(id, input.archs, false);
  return id;
}

export function editTarget(
  { targets, jobs }: Services,
  changes: Changes,
  before: Target,
  input: TargetInput,
): Target {
  targets.update(before.id, input);
  const after = targets.demand(before.id);
  changes.syncDatabases(before, after);
  const needsBuild = TARGET_FIELDS.some(({ name, affects }) => affects && before[name] !== after[name]);
  if (needsBuild && !after.paused) jobs.queue(after.id, input.archs, false);
  return after;
}

/** Returns the files of the target's logs, which the caller removes once the transaction is committed. */
export function removeTarget({ targets, logs }: Services, changes: Changes, target: Target): string[] {
  const logFiles = logs.filesOf(target.id);
  targets.remove(target.id);
  changes.syncDatabases(target, undefined);
  return logFiles;
}
