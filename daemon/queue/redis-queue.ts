import { Queue, QueueEvents } from 'bullmq';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import { BuildFailure } from '../builder/failure.js';
import type { Job, ResultOf } from '../builder/job.js';
import type { Capacity } from '../builder/runner.js';
import { type JobData, queueNameFor } from './job-data.js';
import { JobHandle } from './job-handle.js';
import { whyUnserved } from './live-workers.js';
import type { JobControl, OpenQueue } from './queue.js';
import { RedisConnection } from './redis-connection.js';

/** How often each job is synced with Redis, which may have lost it. The interval grows with the queue. */
const POLL_MS = 2000;
const POLL_MS_PER_JOB = 5;
/** How long jobs have no worker before the log says so. */
const NO_WORKER_WARNING_MS = 10_000;

interface RedisQueueOptions {
  url: string;
  /** This daemon's id, which keeps its jobs apart from those of another daemon on the same Redis. */
  owner: string;
  clock: Clock;
  log: Logger;
  /** How long jobs wait for an architecture to have a worker, in milliseconds. */
  retryFor: number;
}

/** Puts jobs on BullMQ, a queue for each architecture, for `vieter worker` processes to run. */
export class RedisQueue implements OpenQueue {
  readonly #options: RedisQueueOptions;
  readonly #byArch = new Map<string, ArchQueue>();
  readonly #connection: RedisConnection;

  constructor(options: RedisQueueOptions) {
    this.#options = options;
    this.#connection = new RedisConnection(options);
  }

  run<J extends Job>(job: J, control: JobControl): Promise<ResultOf<J>> {
    return this.#queueFor(job.arch).run(job, control) as Promise<ResultOf<J>>;
  }

  serves(arch: string): Promise<boolean> {
    return this.#queueFor(arch).hasWorker();
  }

  capacity(): Capacity {
    return { archs: [], slots: 0, image_made_at: 0 };
  }

  async close(): Promise<void> {
    const closing = [...this.#byArch.values()].map((queue) => queue.close());
    await this.#connection.close(POLL_MS, Promise.all(closing));
  }

  #queueFor(arch: string): ArchQueue {
    const queue = this.#byArch.get(arch) ?? new ArchQueue(arch, this.#options, this.#connection);
    this.#byArch.set(arch, queue);
    return queue;
  }
}

/** One architecture's BullMQ queue, and this daemon's jobs on it. */
class ArchQueue {
  readonly #arch: string;
  readonly #options: RedisQueueOptions;
  readonly #connection: RedisConnection;
  readonly #queue: Queue<JobData>;
  readonly #events: QueueEvents;
  readonly #handles = new Map<string, JobHandle>();
  #cancelPoll: (() => void) | undefined;
  /** When the jobs were first found to have no worker. */
  #unservedSince: number | undefined;
  #lastWarning = '';

  constructor(arch: string, options: RedisQueueOptions, connection: RedisConnection) {
    this.#arch = arch;
    this.#options = options;
    this.#connection = connection;
    const { client, report } = connection;
    this.#queue = new Queue<JobData>(queueNameFor(arch), { connection: client }).on('error', report);
    this.#events = new QueueEvents(queueNameFor(arch), { connection: client }).on('error', report);
    for (const event of ['progress', 'completed', 'failed', 'stalled'] as const) {
      this.#events.on(event, ({ jobId }: { jobId: string }) => this.#handles.get(jobId)?.sync());
    }
  }

  async run(job: Job, control: JobControl): Promise<unknown> {
    const { clock, owner } = this.#options;
    control.signal.throwIfAborted();
    const id = `${owner}-${job.kind}-${job.kind === 'survey' ? 'all' : job.target.id}`;
    const handle = new JobHandle({
      id,
      job,
      control,
      queue: this.#queue,
      clock,
      onError: this.#connection.report,
    });
    this.#handles.set(id, handle);
    this.#cancelPoll ??= clock.after(POLL_MS, () => void this.#poll());
    return await handle.result.finally(() => this.#handles.delete(id));
  }

  async hasWorker(): Promise<boolean> {
    return (await this.#unlessSlow(whyUnserved(this.#connection.client, this.#arch))) === '';
  }

  async close(): Promise<void> {
    this.#cancelPoll?.();
    await Promise.all([this.#queue.close(), this.#events.close()]);
  }

  async #poll(): Promise<void> {
    const { clock } = this.#options;
    for (const handle of this.#handles.values()) handle.sync();
    await this.#checkWorkers();
    const wait = Math.max(POLL_MS, this.#handles.size * POLL_MS_PER_JOB);
    this.#cancelPoll = this.#handles.size > 0 ? clock.after(wait, () => void this.#poll()) : undefined;
  }

  /** Warns when the jobs have no worker, and fails them once they have waited for as long as is allowed. */
  async #checkWorkers(): Promise<void> {
    const { clock, log, retryFor } = this.#options;
    if (this.#handles.size === 0) return;
    const answer = await this.#unlessSlow(whyUnserved(this.#connection.client, this.#arch));
    // A Redis that lists workers may still reject the jobs.
    const message =
      answer === undefined || this.#connection.isRejecting ? this.#connection.describeFailure() : answer;
    if (!message) {
      this.#unservedSince = undefined;
      this.#lastWarning = '';
      return;
    }
    this.#unservedSince ??= clock.elapsed();
    const waited = clock.elapsed() - this.#unservedSince;
    if (waited >= NO_WORKER_WARNING_MS && message !== this.#lastWarning) {
      log.warn(`Jobs are waiting. ${message}`);
      this.#lastWarning = message;
    }
    if (waited < retryFor) return;
    await Promise.all(
      [...this.#handles.values()].map(async (handle) => {
        await this.#unlessSlow(handle.remove());
        handle.reject(new BuildFailure('failed', message));
      }),
    );
  }

  /** Resolves to undefined if Redis fails or is slow. A request may wait behind the sync of every job. */
  #unlessSlow<T>(request: Promise<T>): Promise<T | undefined> {
    return this.#connection.within(POLL_MS + this.#handles.size, request);
  }
}
