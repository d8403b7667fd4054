import { hashOf } from '../../shared/util/hash.js';
import { originOf, settingsOf } from '../builder/inputs.js';
import type { Job } from '../builder/job.js';

// What the daemon and its workers store in a BullMQ job. Other versions read it, so the field names are fixed.

export interface JobData {
  job: Job;
  /** The daemon sets this to the reason for which the job must stop. */
  cancel?: string;
  /** The id of the worker that was running the job when Redis lost it. Other workers skip the job at first. */
  heldBy?: string;
}

export interface WorkerIdentity {
  /** The name to show. */
  worker: string;
  workerId: string;
}

/** A worker stores this as the job's progress when it takes the job, and whenever it changes. */
export interface JobProgress extends WorkerIdentity {
  waitsForMemory?: boolean;
}

export const queueNameFor = (arch: string): string => `vieter-${arch}`;

/** Whether two jobs would do the same work. A daemon that restarts makes its jobs anew, with other ids. */
export const isSameWork = (a: Job, b: Job): boolean => hashOfWork(a) === hashOfWork(b);

function hashOfWork(job: Job): string {
  if (job.kind === 'survey') return hashOf([job.format, job.providers]);
  return hashOf([
    job.format,
    originOf(job.target),
    settingsOf(job.target),
    job.commit,
    job.approval?.id,
    job.kind === 'build' && job.rebuild?.forced,
    job.kind === 'build' && job.rebuild?.clean,
  ]);
}
