import type { ConnectionOptions } from 'bullmq';
import { messageOf } from '../../shared/errors.js';
import type { Logger } from '../../shared/logging/logger.js';
import { hashOf } from '../../shared/util/hash.js';
import { maskCredentials } from '../../shared/util/text.js';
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

/** Once `isClosed`, it stops trying to connect, which would keep the process alive. */
export function connectionTo(url: string, isClosed: () => boolean): ConnectionOptions {
  // Commands wait out an outage rather than fail.
  return {
    url,
    maxRetriesPerRequest: null,
    retryStrategy: (attempt: number) => (isClosed() ? null : Math.min(attempt * 250, 3000)),
    keepAlive: 15_000,
  };
}

/** Equal for two jobs that would do the same, though different runs of the scheduler made them. */
export function purposeOf(job: Job): string {
  if (job.kind === 'survey') return hashOf([job.format, job.providers]);
  return hashOf([job.format, originOf(job.target), job.commit, job.kind === 'build' && job.rebuild?.forced]);
}

export function cannotReach(url: string, why: string): string {
  return `Cannot use Redis at ${maskCredentials(url)} (${why}). Check that it runs, and queue_url.`;
}

const REPEAT_AFTER_MS = 60_000;

/** A listener for BullMQ's errors, which come from each connection at each attempt. It logs few of them. */
export function troubleLogger(url: string, log: Logger): (error: Error) => void {
  let loggedAt = Number.NEGATIVE_INFINITY;
  return (error) => {
    // A lost lock is reported by whoever lost it.
    const quiet = performance.now() - loggedAt < REPEAT_AFTER_MS || /lock|Missing key/i.test(error.message);
    if (!quiet) loggedAt = performance.now();
    log[quiet ? 'debug' : 'error'](cannotReach(url, messageOf(error)));
  };
}
