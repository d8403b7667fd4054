import { Queue, QueueEvents } from 'bullmq';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import { BuildFailure } from '../build/failure.js';
import type { Job, ResultOf } from '../build/job.js';
import type { Capacity } from '../build/pulse.js';
import { whyUnserved } from './live-workers.js';
import type { JobControl, OpenQueue } from './queue.js';
import { type Envelope, queueNameFor } from './redis.js';
import { RedisConnection } from './redis-connection.js';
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
  readonly #connection: RedisConnection;

  constructor(options: RedisQueueOptions) {
    this.#options = options;
    this.#connection = new RedisConnection(options);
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
    const lanes = [...this.#lanes.values()];
    await this.#connection.close(SHORTEST_ROUND_MS, Promise.all(lanes.map((lane) => lane.close())));
  }

  #lane(arch: string): Lane {
    const lane = this.#lanes.get(arch) ?? new Lane(arch, this.#options, this.#connection);
    this.#lanes.set(arch, lane);
    return lane;
  }
}

class Lane {
  readonly #arch: string;
  readonly #options: RedisQueueOptions;
  readonly #connection: RedisConnection;
  readonly #queue: Queue<Envelope>;
  readonly #events: QueueEvents;
  readonly #tickets = new Map<string, Ticket>();
  #cancelRound: (() => void) | undefined;
  #syncing = false;
  /** Since when jobs have had no worker. */
  #unservedSince: number | undefined;
  #warned = false;

  constructor(arch: string, options: RedisQueueOptions, connection: RedisConnection) {
    this.#arch = arch;
    this.#options = options;
    this.#connection = connection;
    const { client, report } = connection;
    this.#queue = new Queue<Envelope>(queueNameFor(arch), { connection: client }).on('error', report);
    this.#events = new QueueEvents(queueNameFor(arch), { connection: client }).on('error', report);
    for (const event of ['progress', 'completed', 'failed', 'stalled'] as const) {
      this.#events.on(event, ({ jobId }: { jobId: string }) => void this.#tickets.get(jobId)?.sync(report));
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
      void ticket.sync(this.#connection.report);
      cancelTimer = clock.after(ABORT_WAIT_MS, () => ticket.abandon(signal.reason));
    };
    this.#tickets.set(id, ticket);
    signal.addEventListener('abort', abort);
    void ticket.sync(this.#connection.report);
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
    return (await this.#inTime(whyUnserved(this.#connection.client, this.#arch))) === '';
  }

  async close(): Promise<void> {
    this.#cancelRound?.();
    await Promise.all([this.#queue.close(), this.#events.close()]);
  }

  async #round(): Promise<void> {
    const { clock } = this.#options;
    if (!this.#syncing) {
      this.#syncing = true;
      void Promise.all(
        [...this.#tickets.values()].map((ticket) => ticket.sync(this.#connection.report)),
      ).then(() => {
        this.#syncing = false;
      });
    }
    await this.#watchWorkers();
    const wait = Math.max(SHORTEST_ROUND_MS, this.#tickets.size * ROUND_MS_PER_JOB);
    this.#cancelRound = this.#tickets.size > 0 ? clock.after(wait, () => void this.#round()) : undefined;
  }

  async #watchWorkers(): Promise<void> {
    const { clock, log, patience } = this.#options;
    if (this.#tickets.size === 0) return;
    const answer = await this.#inTime(whyUnserved(this.#connection.client, this.#arch));
    // A Redis that lists workers may still reject the jobs.
    const message =
      answer === undefined || this.#connection.isRejecting ? this.#connection.describeFailure() : answer;
    if (!message) {
      this.#unservedSince = undefined;
      this.#warned = false;
      return;
    }
    this.#unservedSince ??= clock.elapsed();
    const waited = clock.elapsed() - this.#unservedSince;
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
    return this.#connection.within(SHORTEST_ROUND_MS + this.#tickets.size, request);
  }
}
