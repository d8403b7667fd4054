import { targetProblem } from '../../../shared/api/target-rules.js';
import type { TargetKind } from '../../../shared/api/types.js';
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
      const schedule = scheduleError ? '' : source.schedule.trim();
      targets.add({ ...source, kind: source.kind as TargetKind, schedule }, id);
      changes.syncDatabases(undefined, targets.find(id));
    }
    return { counts, ids };
  });
}

const IDENTITY = ['url', 'repo', 'kind', 'branch', 'path'] as const;
type Identity = Pick<SourceTarget, (typeof IDENTITY)[number]>;

function clashOf(found: Identity, source: Identity): string | undefined {
  const differing = IDENTITY.find((field) => found[field] !== source[field]);
  if (!differing) return undefined;
  return `That id is taken by ${found.url} for ${found.repo}, with another ${differing}. If you edited it here, undo that for the import. If it is another target, import into an empty data_dir.`;
}

function problemOf(source: Omit<SourceTarget, 'id'>): string | undefined {
  const problem = source.archs.includes('any')
    ? 'Its arch is "any", which no machine has.'
    : targetProblem(source, source.archs);
  return problem && `${problem} Mend it in Vieter, and import again.`;
}
