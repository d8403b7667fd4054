import { UserError } from '../errors.js';

/** Bytes that are not the package or database that they were given as. */
export class ArchiveError extends UserError {}

/** An archive that may be sound, but is past a limit. */
export class ArchiveLimitError extends ArchiveError {}

export function damaged(why: string): ArchiveError {
  return new ArchiveError(`The archive is damaged or cut off: ${why}. Copy or build it again.`);
}
