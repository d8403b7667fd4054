import { hashOf } from '../../shared/util/hash.js';
import { type Job, originOf } from '../build/job.js';

/** A BullMQ job's data. */
export interface Envelope {
  job: Job;
  /** Tells the worker to stop, and why. */
  cancel?: string;
  /** The worker that was running the job when Redis lost it. Others let it go by for a while. */
  heldBy?: string;
}

/** A BullMQ job's progress, set as a worker starts on it. */
export interface Progress {
  /** The worker's name, for people. */
  worker: string;
  workerId: string;
}

export const queueNameFor = (arch: string): string => `vieter-${arch}`;

/** Equal for two jobs that would do the same, though different runs of the scheduler made them. */
export function purposeOf(job: Job): string {
  if (job.kind === 'survey') return hashOf([job.format, job.providers]);
  return hashOf([job.format, originOf(job.target), job.commit, job.kind === 'build' && job.rebuild?.forced]);
}
