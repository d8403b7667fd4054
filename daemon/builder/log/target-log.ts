import type { Logger } from '../../../shared/logging/logger.js';
import { formatDuration } from '../../../shared/util/text.js';
import { type BuildResult, isFailure, type JobTarget } from '../job.js';

type Ending = Pick<BuildResult, 'version' | 'message'> & { outcome: string };

/** A logger whose every line names the target. */
export function logFor(log: Logger, target: Pick<JobTarget, 'id' | 'name'>, arch: string): Logger {
  return log.child({ target: target.name, target_id: target.id, arch });
}

/** The last line about a build, in the daemon's log and in the build's own. */
export function closingLine({ outcome, version, message }: Ending, duration: number): string {
  return `${outcome}${version && ` ${version}`} after ${formatDuration(duration)}: ${message}`;
}

export function logClosingLine(log: Logger, result: Ending, duration: number, suffix = ''): void {
  const { outcome, version } = result;
  const level = outcome === 'cancelled' ? 'warn' : isFailure(outcome) ? 'error' : 'info';
  // The host's pause is logged once, for all the targets that it defers.
  log[outcome === 'deferred' ? 'debug' : level](
    { outcome, version, duration: Math.round(duration) / 1000 },
    closingLine(result, duration) + suffix,
  );
}
