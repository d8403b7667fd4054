import type { BuildJob, BuildResult } from '../job.js';
import type { UploadStatus } from '../upload/upload-packages.js';

/** Decides whether the server gets a log of a result. `upload` is how the upload ended, if there was one. */
export function shouldSendLog(quiet: BuildJob['quiet'], result: BuildResult, upload?: UploadStatus): boolean {
  // The worker that took the job over sends its own log, and a postponed upload's log waits with it.
  if (upload === 'superseded' || upload === 'postponed') return false;
  if (result.outcome === 'skipped') return !quiet.skip;
  return result.retryAfter === undefined || !quiet.passingFault;
}
