import PQueue from 'p-queue';
import type { Clock } from '../../shared/util/clock.js';
import type { Job, ResultOf } from '../builder/job.js';
import { openRunner, type Runner, type RunnerOptions } from '../builder/runner.js';
import type { JobControl, JobQueue, OpenQueue } from './queue.js';
import { WaitingJobs } from './waiting-jobs.js';

type LocalRunner = Pick<Runner, 'run' | 'canRun' | 'whenRunnable'>;

interface WaitingJob {
  startBy(): number;
  /** Runs the job, and resolves to its `nextStartBy`. */
  run(): Promise<number>;
}

/**
 * A dependent's job is added a moment after its dependency's has ended. If it will outrank every waiting job, the
 * freed slot is kept for it, for at most this long.
 */
const KEEP_SLOT_MS = 2000;

/** Runs jobs in this process. */
export class LocalQueue implements JobQueue {
  readonly #queue: PQueue;
  readonly #runner: LocalRunner;
  readonly #clock: Clock;
  readonly #waiting = new WaitingJobs<WaitingJob>();
  readonly #keptSlots = new Set<{ wanted: number; free(): void }>();

  constructor(runner: LocalRunner, concurrency: number, clock: Clock) {
    this.#clock = clock;
    this.#runner = runner;
    this.#queue = new PQueue({ concurrency });
  }

  /** A daemon with this queue schedules only its own architectures, so only a missing emulator makes this false. */
  serves(arch: string): Promise<boolean> {
    return this.#runner.canRun(arch);
  }

  async run<J extends Job>(job: J, control: JobControl): Promise<ResultOf<J>> {
    // A job that waits for an emulator takes no slot, so other architectures go on.
    await this.#runner.whenRunnable(job.arch, control.signal);
    return await this.#enqueue(job, control);
  }

  reorder(): void {
    this.#waiting.reorder();
  }

  #enqueue<J extends Job>(job: J, control: JobControl): Promise<ResultOf<J>> {
    const { signal, onStart, onWait, startBy = (): number => Number.NEGATIVE_INFINITY } = control;
    // p-queue is not given the signal: on an abort it would free the slot while the work goes on.
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const rejectWhileWaiting = (): void => {
        this.#waiting.remove(waiting);
        reject(signal.reason);
      };
      const start = async (): Promise<ResultOf<J>> => {
        signal.removeEventListener('abort', rejectWhileWaiting);
        onStart('');
        const onMemoryWait = (isWaiting: boolean): void => (isWaiting ? onWait?.(true) : onStart(''));
        return await this.#runner.run(job, signal, { onMemoryWait });
      };
      const run = async (): Promise<number> => {
        await start().then(resolve, reject);
        return control.nextStartBy?.() ?? Number.POSITIVE_INFINITY;
      };
      const waiting = { startBy, run };
      signal.addEventListener('abort', rejectWhileWaiting);
      this.#waiting.add(waiting);
      [...this.#keptSlots].find(({ wanted }) => startBy() <= wanted)?.free();
      void this.#queue.add(() => this.#useSlot());
    });
  }

  /** The job is chosen only once a slot is free, since the order may change until then. */
  async #useSlot(): Promise<void> {
    const job = this.#waiting.first;
    if (!job) return;
    this.#waiting.remove(job);
    const wanted = await job.run();
    if (wanted === Number.POSITIVE_INFINITY || wanted >= (this.#waiting.first?.startBy() ?? wanted)) return;
    await new Promise<void>((resolve) => {
      const free = (): void => {
        cancelTimer();
        this.#keptSlots.delete(kept);
        resolve();
      };
      const kept = { wanted, free };
      const cancelTimer = this.#clock.after(KEEP_SLOT_MS, free);
      this.#keptSlots.add(kept);
    });
  }
}

export async function openLocalQueue(options: RunnerOptions): Promise<OpenQueue> {
  const runner = await openRunner(options);
  const queue = new LocalQueue(runner, options.host.config.max_concurrent_builds, options.host.clock);
  return Object.assign(queue, { capacity: () => runner.capacity(), close: () => runner.close() });
}
