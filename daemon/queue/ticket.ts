import type { Job as BullJob, Queue } from 'bullmq';
import { messageOf } from '../../shared/errors.js';
import { BuildFailure, Interruption } from '../build/failure.js';
import type { Job } from '../build/job.js';
import { isUrgent, type JobControl } from './queue.js';
import { type Envelope, type Progress, purposeOf } from './redis.js';

/** A result that no scheduler comes back for is dropped after this many seconds. */
const KEEP_RESULT = { age: 7 * 24 * 3600 };

/**
 * The scheduler's hold on one job in Redis. `sync` brings Redis and the ticket into agreement whatever
 * happened in between, so an event is only a reason to call it: none is relied on, and none can be missed.
 */
export class Ticket {
  readonly result: Promise<unknown>;
  readonly #queue: Queue<Envelope>;
  readonly #id: string;
  readonly #job: Job;
  readonly #control: JobControl;
  #resolve: (result: unknown) => void = () => {};
  #reject: (error: unknown) => void = () => {};
  #holder: Progress | undefined;
  #syncing: Promise<void> = Promise.resolve();
  #again = false;
  #ended = false;

  /** `id` is the same for a target's jobs across restarts, which is what keeps them from doubling. */
  constructor(queue: Queue<Envelope>, id: string, job: Job, control: JobControl) {
    this.#queue = queue;
    this.#id = id;
    this.#job = job;
    this.#control = control;
    this.result = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    }).finally(() => {
      this.#ended = true;
    });
  }

  /** Never rejects: what fails is done again by the next call. */
  sync(onError: (error: Error) => void): Promise<void> {
    if (!this.#again) {
      this.#again = true;
      this.#syncing = this.#syncing.then(() => {
        this.#again = false;
        return this.#ended
          ? undefined
          : this.#reconcile().catch((error: unknown) => onError(new Error(messageOf(error))));
      });
    }
    return this.#syncing;
  }

  /** Ends the wait without asking Redis. */
  abandon(error: unknown): void {
    this.#reject(error);
  }

  /** Takes the job out of Redis, unless a worker has it. */
  async withdraw(): Promise<boolean> {
    return (await this.#queue.remove(this.#id)) === 1;
  }

  async #reconcile(): Promise<void> {
    const [stored, state] = await Promise.all([
      this.#queue.getJob(this.#id),
      this.#queue.getJobState(this.#id),
    ]);
    const { signal } = this.#control;
    if (!stored) return signal.aborted ? this.abandon(signal.reason) : await this.#add();

    const finished = state === 'completed' || state === 'failed';
    // The job ended between the two reads.
    if (finished && !stored.finishedOn) return await this.#reconcile();
    const leftOver =
      purposeOf(stored.data.job) !== purposeOf(this.#job) ||
      (stored.data.cancel !== undefined && !signal.aborted);
    if (leftOver) {
      if (await this.withdraw()) return await this.#reconcile();
      return await this.#cancel(stored, 'A newer job took its place.');
    }

    if (finished) {
      await this.withdraw();
      return state === 'completed'
        ? this.#resolve(stored.returnvalue)
        : this.#reject(failureOf(stored.failedReason));
    }
    this.#noteHolder(state === 'active' ? (stored.progress as Progress | 0) || undefined : undefined);
    if (!signal.aborted) return;
    if (await this.withdraw()) return this.abandon(signal.reason);
    // A scheduler that stops leaves its running builds alone, and collects their results when it is back.
    if (signal.reason instanceof Interruption)
      return this.abandon(new Interruption(`The build goes on at ${this.#holder?.worker ?? 'its worker'}.`));
    await this.#cancel(stored, messageOf(signal.reason));
  }

  async #add(): Promise<void> {
    const options = {
      jobId: this.#id,
      lifo: isUrgent(this.#job) || this.#holder !== undefined,
      removeOnComplete: KEEP_RESULT,
      removeOnFail: KEEP_RESULT,
    };
    await this.#queue.add(this.#job.kind, { job: this.#job, heldBy: this.#holder?.workerId }, options);
  }

  async #cancel(stored: BullJob<Envelope>, why: string): Promise<void> {
    if (stored.data.cancel === undefined) await stored.updateData({ ...stored.data, cancel: why });
  }

  #noteHolder(holder: Progress | undefined): void {
    if (holder?.workerId === this.#holder?.workerId) return;
    this.#holder = holder;
    if (holder) this.#control.onStart(holder.worker);
    else this.#control.onWait?.();
  }
}

function failureOf(reason: string): BuildFailure {
  if (!reason.includes('stalled more than')) return new BuildFailure('failed', reason);
  return new BuildFailure(
    'failed',
    'Given up: three workers were lost in turn while they ran this job. It may exhaust their memory; set build_memory.',
  );
}
