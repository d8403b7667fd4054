import { describeInstallError } from './install-error.js';

/** A failure whose message names the cause and the fix. Users see the message and no stack trace. */
export class UserError extends Error {
  readonly exitCode: number = 1;
}

/** Wrong usage or configuration. */
export class UsageError extends UserError {
  override readonly exitCode: number = 2;
}

export function messageOf(error: unknown): string {
  // A refused connection to a name with several addresses has its text in the inner errors alone.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  // Modules are loaded when first needed, so any call may be the one that finds the install broken.
  return describeInstallError(error) ?? (error instanceof Error ? error.message : String(error));
}

/** The `code` of a system or library error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export const isFullDisk = (error: unknown): boolean =>
  ['ENOSPC', 'EDQUOT', 'SQLITE_FULL'].includes(codeOf(error) ?? '');

/** Why a file that a user named can't be read, as a phrase. */
export function whyUnreadable(error: unknown): string {
  const known: Record<string, string> = {
    ENOENT: 'there is no such file',
    EISDIR: 'it is a folder',
    EACCES: 'this user may not read it',
  };
  return known[codeOf(error) ?? ''] ?? messageOf(error);
}
