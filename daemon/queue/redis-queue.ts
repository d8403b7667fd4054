import { Queue, QueueEvents } from 'bullmq';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import { BuildFailure } from '../build/failure.js';
import type { Job, ResultOf } from '../build/job.js';
import type { Capacity } from '../build/pulse.js';
import type { JobControl, OpenQueue } from './queue.js';
import { cannotReach, connectionTo, type Envelope, queueNameFor, troubleLogger } from './redis.js';
import { Ticket } from './ticket.js';

/** How often every waiting job is compared with Redis, which may have been restarted or emptied. */
const SHORTEST_ROUND_MS = 2000;
const ROUND_MS_PER_JOB = 5;
/** How long an aborted job waits for Redis, and for its worker to stop. */
const ABORT_WAIT_MS = 10_000;
const NO_WORKER_WARNING_MS = 10_000;

export interface RedisQueueOptions {
  url: string;
  /** Keeps the jobs of two schedulers on one Redis apart. */
  owner: string;
  clock: Clock;
  log: Logger;
  /** How long jobs wait for an architecture to have a worker, in milliseconds. */
  patience: number;
}

/** Puts jobs on BullMQ, a queue for each architecture, for `vieter worker` processes to run. */
export class RedisQueue implements OpenQueue {
  readonly #options: RedisQueueOptions;
  readonly #lanes = new Map<string, Lane>();
  readonly #onError: (error: Error) => void;

  constructor(options: RedisQueueOptions) {
    this.#options = options;
    this.#onError = troubleLogger(options.url, options.log);
  }

  run<J extends Job>(job: J, control: JobControl): Promise<ResultOf<J>> {
    return this.#lane(job.arch).run(job, control) as Promise<ResultOf<J>>;
  }

  serves(arch: string): Promise<boolean> {
    return this.#lane(arch).hasWorker();
  }

  vitals(): Capacity {
    return { archs: [], slots: 0, image_made_at: 0 };
  }

  async close(): Promise<void> {
    await Promise.all([...this.#lanes.values()].map((lane) => lane.close()));
  }

  #lane(arch: string): Lane {
    const lane = this.#lanes.get(arch) ?? new Lane(arch, this.#options, this.#onError);
    this.#lanes.set(arch, lane);
    return lane;
  }
}

class Lane {
  readonly #arch: string;
  readonly #options: RedisQueueOptions;
  readonly #onError: (error: Error) => void;
  readonly #queue: Queue<Envelope>;
  readonly #events: QueueEvents;
  readonly #tickets = new Map<string, Ticket>();
  #cancelRound: (() => void) | undefined;
  #syncing = false;
  /** Since when jobs have had no worker. */
  #unservedSince: number | undefined;
  #warned = false;
  #closed = false;

  constructor(arch: string, options: RedisQueueOptions, onError: (error: Error) => void) {
    this.#arch = arch;
    this.#options = options;
    this.#onError = onError;
    const connection = connectionTo(options.url, () => this.#closed);
    this.#queue = new Queue<Envelope>(queueNameFor(arch), { connection }).on('error', onError);
    this.#events = new QueueEvents(queueNameFor(arch), { connection }).on('error', onError);
    for (const event of ['progress', 'completed', 'failed', 'stalled'] as const) {
      this.#events.on(event, ({ jobId }: { jobId: string }) => void this.#tickets.get(jobId)?.sync(onError));
    }
  }

  async run(job: Job, control: JobControl): Promise<unknown> {
    const { clock, owner } = this.#options;
    const { signal } = control;
    signal.throwIfAborted();
    const id = `${owner}-${job.kind}-${job.kind === 'survey' ? 'all' : job.target.id}`;
    const ticket = new Ticket(this.#queue, id, job, control);
    let cancelTimer = (): void => {};
    const abort = (): void => {
      void ticket.sync(this.#onError);
      cancelTimer = clock.after(ABORT_WAIT_MS, () => ticket.abandon(signal.reason));
    };
    this.#tickets.set(id, ticket);
    signal.addEventListener('abort', abort);
    void ticket.sync(this.#onError);
    this.#cancelRound ??= clock.after(SHORTEST_ROUND_MS, () => void this.#round());
    try {
      return await ticket.result;
    } finally {
      cancelTimer();
      signal.removeEventListener('abort', abort);
      this.#tickets.delete(id);
    }
  }

  async hasWorker(): Promise<boolean> {
    return ((await this.#inTime(this.#queue.getWorkersCount())) ?? 0) > 0;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelRound?.();
    // A polite close waits for a Redis that may be away.
    await Promise.all([this.#queue, this.#events].map((part) => this.#inTime(part.close())));
    for (const part of [this.#queue, this.#events]) part.disconnect().catch(() => {});
  }

  async #round(): Promise<void> {
    const { clock } = this.#options;
    if (!this.#syncing) {
      this.#syncing = true;
      void Promise.all([...this.#tickets.values()].map((ticket) => ticket.sync(this.#onError))).then(() => {
        this.#syncing = false;
      });
    }
    await this.#watchWorkers();
    const wait = Math.max(SHORTEST_ROUND_MS, this.#tickets.size * ROUND_MS_PER_JOB);
    this.#cancelRound = this.#tickets.size > 0 ? clock.after(wait, () => void this.#round()) : undefined;
  }

  async #watchWorkers(): Promise<void> {
    const { clock, log, patience, url } = this.#options;
    if (this.#tickets.size === 0) return;
    const workers = await this.#inTime(this.#queue.getWorkersCount());
    if (workers) {
      this.#unservedSince = undefined;
      this.#warned = false;
      return;
    }
    this.#unservedSince ??= clock.elapsed();
    const waited = clock.elapsed() - this.#unservedSince;
    const message =
      workers === undefined
        ? cannotReach(url, 'no answer')
        : `No worker is connected for ${this.#arch}. Start \`vieter worker\` on such a machine.`;
    if (waited >= NO_WORKER_WARNING_MS && !this.#warned) {
      log.warn(`Jobs are waiting. ${message}`);
      this.#warned = true;
    }
    if (waited < patience) return;
    await Promise.all(
      [...this.#tickets.values()].map(async (ticket) => {
        await this.#inTime(ticket.withdraw());
        ticket.abandon(new BuildFailure('failed', message));
      }),
    );
  }

  /** Undefined if Redis fails, or does not answer soon. */
  #inTime<T>(request: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve) => {
      const cancel = this.#options.clock.after(SHORTEST_ROUND_MS + this.#tickets.size, () =>
        resolve(undefined),
      );
      request.then(resolve, () => resolve(undefined)).finally(cancel);
    });
  }
}
