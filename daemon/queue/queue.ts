import type { Job, ResultOf } from '../builder/job.js';
import type { Capacity } from '../builder/runner.js';

export interface JobControl {
  /** Aborts the job. Its reason should be a BuildFailure. */
  signal: AbortSignal;
  /** Called when the job starts, and again after each wait or move. `worker` is empty for this process. */
  onStart(worker: string): void;
  /** Called when a job that had started waits again: for memory, or else for a worker in place of a lost one. */
  onWait?(forMemory?: boolean): void;
  /**
   * Of the jobs that wait, the one for which this is lowest starts first. It is a time by `Clock.elapsed`, and may
   * fall while the job waits. A job without it goes before all that have it.
   */
  startBy?(): number;
  /** Asked as the job ends: the lowest `startBy` of the jobs that will be added because of that. */
  nextStartBy?(): number;
}

/** Added to the `startBy` of what a person asked for. It outweighs any duration and any uptime. */
export const ASKED_FOR = -1e12;

/** Runs jobs, a limited number at a time. */
export interface JobQueue {
  /**
   * A job that is aborted while it waits rejects at once. One that has started settles only when its
   * work has really ended, so a slot is never given out twice.
   */
  run<J extends Job>(job: J, control: JobControl): Promise<ResultOf<J>>;
  /** Call it when a waiting job's `startBy` has fallen. A queue that reads them regularly has no need of it. */
  reorder?(): void;
  /** Whether this process or a worker will run the jobs of `arch`. */
  serves(arch: string): Promise<boolean>;
}

export interface OpenQueue extends JobQueue {
  /** What this process can build itself, for its heartbeat. */
  capacity(): Capacity;
  /** Call it once no job is left. */
  close(): Promise<void>;
}
