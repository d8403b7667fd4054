import { UserError } from '../errors.js';

/** The input is not a valid package or database. */
export class ArchiveError extends UserError {}

/** The archive may be valid, but exceeds a limit. */
export class ArchiveLimitError extends ArchiveError {}

export function damaged(why: string): ArchiveError {
  return new ArchiveError(`The archive is damaged or cut off: ${why}. Copy or build it again.`);
}
