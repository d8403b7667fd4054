import type { PackageHistory } from '../../../shared/api/types.js';
import { BuildFailure } from '../failure.js';
import type { BuildJob } from '../job.js';

/** Throws if another target owns one of the names. The server would refuse it too, but only after the compile. */
export function refuseForeignNames({ target, foreignNames }: BuildJob, histories: PackageHistory[]): void {
  for (const { name, owner } of histories) {
    const foreign = owner !== 0 && owner !== target.id;
    if (!foreign && !foreignNames.includes(name)) continue;
    throw new BuildFailure(
      'failed',
      `The package ${name} in ${target.repo} belongs to ${foreign ? `target ${owner}` : 'another target'}. Remove one of the two targets, or move it to another repo.`,
    );
  }
}
