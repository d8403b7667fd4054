import type { Outcome } from '../../shared/api/types.js';
import { isFullDisk, messageOf, UserError } from '../../shared/errors.js';
import { parseRelation } from '../../shared/pacman/dependency.js';
import { RateLimited, TransientError } from '../../shared/retry.js';
import { truncate } from '../../shared/util/text.js';
import type { BuildResult } from './job.js';

/** The codes that a shell would report: those of `timeout`, SIGKILL and SIGINT. */
const EXIT_CODES: Partial<Record<Outcome, number>> = {
  'timed-out': 124,
  'out-of-memory': 137,
  cancelled: 130,
};

/** Ends a build with a result. It is also the reason with which a build's signal is aborted. */
export class BuildFailure extends UserError {
  readonly outcome: Outcome;
  /** The exit code in the build's log on the server. */
  readonly status: number;

  constructor(outcome: Outcome, message: string, status = EXIT_CODES[outcome] ?? 1) {
    super(message);
    this.outcome = outcome;
    this.status = status;
  }
}

/** The process is stopping. Unlike any other end of a build, this leaves its target due. */
export class Interruption extends BuildFailure {
  constructor(consequence = 'The target stays due.') {
    super('cancelled', `vieter was told to stop. ${consequence}`.trim());
  }
}

/** Another worker has taken the job over, so this one publishes and reports nothing. */
export class Superseded extends BuildFailure {
  constructor() {
    super('cancelled', 'This worker lost the job, which another has taken over.');
  }
}

/** pacman could not meet the recipe's dependencies. */
export class MissingDependencies extends BuildFailure {
  /** Without version bounds. */
  readonly names: string[];

  /** `blockers` are the targets that should have provided them. */
  constructor(dependencies: string[], blockers: string[]) {
    const list = truncate(dependencies.join(', '), 200) || 'a dependency';
    super(
      blockers.length > 0 ? 'blocked' : 'failed',
      blockers.length > 0
        ? `Blocked by ${blockers.join(', ')}: nothing published provides ${list}.`
        : `No repository provides ${list}. Add it as a target. If the AUR has it, use \`vieter aur add\`, or approve the one that a daemon adds to \`vieter review list\`.`,
    );
    this.names = dependencies.map((dependency) => parseRelation(dependency).name);
  }
}

const FULL_DISK_WAIT_MS = 60_000;

/** The messages of the C library and of pacman. */
const FULL_DISK = /No space left on device|not enough free disk space/i;
/** Only this many last lines are searched, since an earlier match may be harmless output of a test. */
const LAST_LINES = 20;

class FullDisk extends TransientError {
  constructor(said: string) {
    super(`A disk is full (${said}). Free some space under data_dir, and for Docker.`, FULL_DISK_WAIT_MS);
  }
}

/** Returns an error if the end of a failed step's output says that a disk is full. */
export function fullDiskIn(output: string): TransientError | undefined {
  const line = output
    .split('\n')
    .slice(-LAST_LINES)
    .find((text) => FULL_DISK.test(text));
  return line === undefined ? undefined : new FullDisk(truncate(line.trim(), 200));
}

/** Turns whatever ended a build into its result. */
export function resultOfFailure(error: unknown): BuildResult {
  const failed: BuildResult = { outcome: 'failed', message: messageOf(error), exitCode: 1, version: '' };
  if (error instanceof MissingDependencies)
    return { ...failed, outcome: error.outcome, missing: error.names };
  if (error instanceof BuildFailure) return { ...failed, outcome: error.outcome, exitCode: error.status };
  if (error instanceof RateLimited) return { ...failed, retryAfter: error.retryAfter, rateLimited: true };
  // git and the engine report a full disk only in their message, with no error code.
  const isFull = !(error instanceof FullDisk) && (isFullDisk(error) || FULL_DISK.test(failed.message));
  const cause = isFull ? new FullDisk(failed.message) : error;
  return cause instanceof TransientError
    ? { ...failed, message: cause.message, retryAfter: cause.retryAfter }
    : failed;
}
