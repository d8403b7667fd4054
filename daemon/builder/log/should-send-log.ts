import type { BuildJob, BuildResult } from '../job.js';
import type { UploadStatus } from '../upload/upload-packages.js';

/** Decides whether the server gets a log of a result. `upload` is how the upload ended, if there was one. */
export function shouldSendLog(quiet: BuildJob['quiet'], result: BuildResult, upload?: UploadStatus): boolean {
  // A superseded job's log comes from the new worker. A postponed upload sends its log when it is resumed.
  if (upload === 'superseded' || upload === 'postponed') return false;
  if (result.rateLimited || result.needsOrder) return false;
  const wasStagedBefore = result.outcome === 'staged' && !result.provenance;
  if (wasStagedBefore || result.outcome === 'skipped' || result.outcome === 'held') return !quiet.skip;
  return result.retryAfter === undefined || !quiet.passingFault;
}
