import PQueue from 'p-queue';
import type { Job, ResultOf } from '../builder/job.js';
import { openRunner, type Runner, type RunnerOptions } from '../builder/runner.js';
import { isUrgent, type JobControl, type JobQueue, type OpenQueue } from './queue.js';

type LocalRunner = Pick<Runner, 'run' | 'canRun' | 'whenRunnable'>;

/** Runs jobs in this process. */
export class LocalQueue implements JobQueue {
  readonly #queue: PQueue;
  readonly #runner: LocalRunner;

  constructor(runner: LocalRunner, concurrency: number) {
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

  #enqueue<J extends Job>(job: J, { signal, onStart, onWait }: JobControl): Promise<ResultOf<J>> {
    // p-queue is not given the signal: on an abort it would free the slot while the work goes on.
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const rejectWhileWaiting = (): void => reject(signal.reason);
      signal.addEventListener('abort', rejectWhileWaiting);
      const start = async (): Promise<void> => {
        signal.removeEventListener('abort', rejectWhileWaiting);
        if (signal.aborted) return;
        onStart('');
        const onMemoryWait = (isWaiting: boolean): void => (isWaiting ? onWait?.(true) : onStart(''));
        resolve(await this.#runner.run(job, signal, { onMemoryWait }));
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
