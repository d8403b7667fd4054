import { type Job as BullJob, PRIORITY_LIMIT, type Queue } from 'bullmq';
import { messageOf } from '../../shared/errors.js';
import type { Clock } from '../../shared/util/clock.js';
import { BuildFailure, Interruption } from '../builder/failure.js';
import type { Job } from '../builder/job.js';
import { isSameWork, type JobData, type JobProgress } from './job-data.js';
import type { JobControl } from './queue.js';

/** Redis drops a result that no daemon collects after this many seconds. */
const KEEP_RESULT = { age: 7 * 24 * 3600 };
/** How long an aborted job waits for Redis, and for its worker to stop. */
const ABORT_WAIT_MS = 10_000;

/** BullMQ's priority for a `startBy` of zero. One step is a minute, so this leaves room for chains of 69 days. */
const PRIORITY_AT_START = 100_000;

interface JobHandleOptions {
  /** A target's job has the same id after a restart of the daemon, so it is never queued twice. */
  id: string;
  job: Job;
  control: JobControl;
  queue: Queue<JobData>;
  clock: Clock;
  onError(error: Error): void;
}

/**
 * The daemon's side of one job in Redis. The job's state is kept in Redis alone. `sync` reads it and takes
 * the next step, so BullMQ's events are only a reason to call `sync`, and a missed event does no harm.
 *
 *   In Redis           The job is wanted                  The job was aborted
 *   nothing            add it                             reject
 *   an outdated job    remove it, or cancel it if active  the same
 *   waiting            keep its priority up to date       remove it, and reject
 *   active             report its worker                  cancel it, unless the daemon is only stopping
 *   completed, failed  remove it, and settle `result`     the same
 */
export class JobHandle {
  readonly result: Promise<unknown>;
  /** Rejects `result`, and leaves Redis as it is. */
  reject: (error: unknown) => void = () => {};
  #resolve: (result: unknown) => void = () => {};
  readonly #options: JobHandleOptions;
  /** The worker that was last seen to run the job. */
  #worker: JobProgress | undefined;
  #syncing: Promise<void> = Promise.resolve();
  #isSyncQueued = false;
  #isSettled = false;

  constructor(options: JobHandleOptions) {
    const { signal } = options.control;
    this.#options = options;
    let cancelTimer = (): void => {};
    const onAbort = (): void => {
      this.sync();
      cancelTimer = options.clock.after(ABORT_WAIT_MS, () => this.reject(signal.reason));
    };
    signal.addEventListener('abort', onAbort);
    this.result = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.reject = reject;
    }).finally(() => {
      this.#isSettled = true;
      cancelTimer();
      signal.removeEventListener('abort', onAbort);
    });
    this.sync();
  }

  /** Steps run one at a time. One that fails is reported, and tried again at the next call. */
  sync(): void {
    if (this.#isSyncQueued) return;
    this.#isSyncQueued = true;
    this.#syncing = this.#syncing.then(async () => {
      this.#isSyncQueued = false;
      if (!this.#isSettled) await this.#step().catch(this.#options.onError);
    });
  }

  /** Removes the job from Redis. Resolves to false if a worker has it. */
  async remove(): Promise<boolean> {
    return (await this.#options.queue.remove(this.#options.id)) === 1;
  }

  async #step(): Promise<void> {
    const { id, job, queue, control } = this.#options;
    const [stored, state] = await Promise.all([queue.getJob(id), queue.getJobState(id)]);
    const { signal } = control;
    if (!stored) return signal.aborted ? this.reject(signal.reason) : await this.#add();

    const isFinished = state === 'completed' || state === 'failed';
    // The job ended between the two reads, so `stored` lacks its result.
    if (isFinished && !stored.finishedOn) return await this.#step();

    // An earlier run of the target left this job, with other inputs or already cancelled.
    if (!isSameWork(stored.data.job, job) || (stored.data.cancel !== undefined && !signal.aborted)) {
      if (await this.remove()) return await this.#step();
      return await cancel(stored, 'A newer job took its place.');
    }

    if (isFinished) {
      await this.remove();
      return state === 'completed'
        ? this.#resolve(stored.returnvalue)
        : this.reject(failureOf(stored.failedReason));
    }

    // BullMQ's progress is 0 until the worker has stored its identity.
    this.#setWorker(state === 'active' ? (stored.progress as JobProgress | 0) || undefined : undefined);
    const priority = this.#priority();
    if (state === 'prioritized' && stored.priority !== priority) await stored.changePriority({ priority });
    if (!signal.aborted) return;
    if (await this.remove()) return this.reject(signal.reason);
    // A daemon that stops leaves its builds running, and collects their results when it is back.
    if (signal.reason instanceof Interruption)
      return this.reject(new Interruption(`The build goes on at ${this.#worker?.worker ?? 'its worker'}.`));
    await cancel(stored, messageOf(signal.reason));
  }

  async #add(): Promise<void> {
    const { id, job, queue } = this.#options;
    // A job that Redis lost while it ran goes to the front, so that its worker gets it back in time.
    const place = this.#worker ? { lifo: true } : { priority: this.#priority() };
    const options = { jobId: id, ...place, removeOnComplete: KEEP_RESULT, removeOnFail: KEEP_RESULT };
    await queue.add(job.kind, { job, heldBy: this.#worker?.workerId }, options);
  }

  /** BullMQ starts the lowest first, and 0 before all. */
  #priority(): number {
    const startBy = this.#options.control.startBy?.();
    if (startBy === undefined) return 0;
    return Math.min(PRIORITY_LIMIT, Math.max(1, PRIORITY_AT_START + Math.round(startBy / 60_000)));
  }

  #setWorker(worker: JobProgress | undefined): void {
    const before = this.#worker;
    if (worker?.workerId === before?.workerId && worker?.waitsForMemory === before?.waitsForMemory) return;
    this.#worker = worker;
    if (worker && !worker.waitsForMemory) this.#options.control.onStart(worker.worker);
    else this.#options.control.onWait?.(worker?.waitsForMemory);
  }
}

async function cancel(stored: BullJob<JobData>, reason: string): Promise<void> {
  if (stored.data.cancel === undefined) await stored.updateData({ ...stored.data, cancel: reason });
}

function failureOf(reason: string): BuildFailure {
  if (!reason.includes('stalled more than')) return new BuildFailure('failed', reason);
  return new BuildFailure(
    'failed',
    'Given up: three workers were lost in turn while they ran this job. It may exhaust their memory; set build_memory.',
  );
}
