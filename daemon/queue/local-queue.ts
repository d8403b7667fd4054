import PQueue from 'p-queue';
import type { Job, ResultOf } from '../builder/job.js';
import { type JobRunner, openRunner, type RunnerOptions } from '../builder/runner.js';
import { isUrgent, type JobControl, type JobQueue, type OpenQueue } from './queue.js';

/** Runs jobs in this process. */
export class LocalQueue implements JobQueue {
  readonly #queue: PQueue;
  readonly #runner: JobRunner;

  constructor(runner: JobRunner, concurrency: number) {
    this.#runner = runner;
    this.#queue = new PQueue({ concurrency });
  }

  /** Always true, since a daemon with this queue schedules only its own architecture. */
  async serves(): Promise<boolean> {
    return true;
  }

  run<J extends Job>(job: J, { signal, onStart }: JobControl): Promise<ResultOf<J>> {
    // p-queue is not given the signal: on an abort it would free the slot while the work goes on.
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const rejectWhileWaiting = (): void => reject(signal.reason);
      signal.addEventListener('abort', rejectWhileWaiting);
      const start = async (): Promise<void> => {
        signal.removeEventListener('abort', rejectWhileWaiting);
        if (signal.aborted) return;
        onStart('');
        resolve(await this.#runner.run(job, signal));
      };
      this.#queue.add(start, { priority: isUrgent(job) ? 1 : 0 }).catch(reject);
    });
  }
}

export async function openLocalQueue(options: RunnerOptions): Promise<OpenQueue> {
  const runner = await openRunner(options);
  const queue = new LocalQueue(runner, options.host.config.max_concurrent_builds);
  return Object.assign(queue, { capacity: () => runner.capacity(), close: () => runner.close() });
}
