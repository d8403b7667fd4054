import type { Logger } from '../../shared/logging/logger.js';
import { formatDuration } from '../../shared/util/text.js';
import type { BuildResult, JobTarget } from './job.js';

/** A logger whose every line names the target. */
export function logFor(log: Logger, target: Pick<JobTarget, 'id' | 'name'>, arch: string): Logger {
  return log.child({ target: target.name, targetId: target.id, arch });
}

/** The last line about a build, in the daemon's log and in the build's own. */
export function closingLine(
  { outcome, version, message }: Pick<BuildResult, 'version' | 'message'> & { outcome: string },
  duration: number,
): string {
  return `${outcome}${version && ` ${version}`} after ${formatDuration(duration)}: ${message}`;
}
