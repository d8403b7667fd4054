import { LOCATION_FIELDS, type TargetFields, targetProblem } from '../../../shared/api/target-fields.js';
import { scheduleProblem } from '../../../shared/cron/expression.js';
import type { Destination } from './destination.js';
import { type ImportCounts, type SourceTarget, type Warn, zeroCounts } from './source.js';

/** Adds the targets under their own ids, all in one transaction. `ids` are those that the server now has. */
export function copyTargets(
  sources: SourceTarget[],
  { targets, repository }: Destination,
  warn: Warn,
): Promise<{ counts: ImportCounts; ids: Set<number> }> {
  return repository.change((changes) => {
    const counts = zeroCounts();
    const ids = new Set<number>();
    for (const { id, ...source } of sources) {
      const found = targets.find(id);
      const problem = found ? clashOf(found, source) : problemOf(source);
      if (problem) {
        warn(`Target ${id} (${source.url}) and its logs are left out. ${problem}`);
        counts.failed++;
        continue;
      }
      ids.add(id);
      counts[found ? 'present' : 'imported']++;
      if (found) continue;

      const scheduleError = scheduleProblem(source.schedule);
      if (scheduleError) warn(`Target ${id} gets the global schedule. ${scheduleError}`);
      targets.add({ ...source, schedule: scheduleError ? '' : source.schedule }, id);
      changes.syncDatabases(undefined, targets.find(id));
    }
    return { counts, ids };
  });
}

function clashOf(found: TargetFields, source: TargetFields): string | undefined {
  const differing = LOCATION_FIELDS.find((field) => found[field] !== source[field]);
  if (!differing) return undefined;
  return `That id is taken by ${found.url} for ${found.repo}, with another ${differing}. If you edited it here, undo that for the import. If it is another target, import into an empty data_dir.`;
}

function problemOf({ schedule: _, ...source }: Omit<SourceTarget, 'id'>): string | undefined {
  const problem = source.archs.includes('any')
    ? 'Its arch is "any", which no machine has.'
    : targetProblem(source, source.archs);
  return problem && `${problem} Fix it in Vieter, and import again.`;
}
