import type { Job, ResultOf } from '../build/job.js';
import type { Vitals } from '../build/pulse.js';

export interface JobControl {
  /** Aborts the job. Its reason should be a BuildFailure. */
  signal: AbortSignal;
  /** Called when the job starts, and again if it moves. `worker` is empty for this process. */
  onStart(worker: string): void;
}

/** Runs jobs under a cap. */
export interface JobQueue {
  /**
   * A job that is aborted while it waits rejects at once. One that has started settles only when its
   * work has really ended, so a slot is never given out twice.
   */
  run<J extends Job>(job: J, control: JobControl): Promise<ResultOf<J>>;
}

/** Builds wait for the short jobs' answers, so those go first. */
export const isUrgent = (job: Job): boolean => job.kind !== 'build';

export interface OpenQueue extends JobQueue {
  /** What this process itself builds with. */
  vitals(): Pick<Vitals, 'archs' | 'slots' | 'image_made_at'>;
  /** Call it once no job is left. */
  close(): Promise<void>;
}
