import { Job as BullJob, DelayedError, UnrecoverableError, WaitingError, Worker } from 'bullmq';
import type { Readiness } from '../../shared/api/activity.js';
import { messageOf } from '../../shared/errors.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import { BuildFailure, Interruption, Superseded } from '../build/failure.js';
import { JOB_FORMAT } from '../build/job.js';
import type { JobRunner } from '../build/runner.js';
import { Attempt, type Hold } from './attempt.js';
import { REGISTER_EVERY_MS, register, unregister } from './live-workers.js';
import { type Envelope, type Progress, purposeOf, queueNameFor } from './redis.js';
import { RedisConnection } from './redis-connection.js';

/** How often a running job is looked up, to learn that it was cancelled or that Redis lost it. */
const LOOK_MS = 500;
/** A job that Redis lost is left to the worker that has it for this many turns of a second. */
const TURNS_LEFT_TO_HOLDER = 15;
/** How long a build goes on with no lock, in case its job comes back here. */
const UNHELD_MS = 20_000;
/** The third worker that a job outlives is its last. */
const MOST_STALLS = 2;
/** How long a stopping worker waits for Redis to take its last results. */
const CLOSE_WAIT_MS = 3000;

export interface WorkerOptions extends Progress {
  url: string;
  arch: string;
  concurrency: number;
  /** Milliseconds after which a silent worker's job is another's. */
  lockDuration: number;
  runner: JobRunner;
  /** What the worker tells the daemon of itself. It is asked every few seconds. */
  readiness(): Readiness;
  clock: Clock;
  log: Logger;
}

/** Registers as a worker for one architecture, takes its jobs from BullMQ, and runs them. */
export class RedisWorker {
  readonly #options: WorkerOptions;
  readonly #connection: RedisConnection;
  readonly #attempts = new Map<string, Attempt>();
  #worker: Worker<Envelope> | undefined;
  #accepting = false;
  #isRegistering = false;
  #cancelRegistration: () => void;

  /** It takes no job until `accept` is called. */
  constructor(options: WorkerOptions) {
    this.#options = options;
    this.#connection = new RedisConnection(options);
    this.#cancelRegistration = options.clock.after(0, () => this.#register());
  }

  get running(): number {
    return this.#attempts.size;
  }

  /** Whether Redis is unreachable, or rejects this worker's commands. */
  get isCutOff(): boolean {
    return this.#connection.isRejecting || this.#connection.client.status === 'reconnecting';
  }

  /** While it is not accepting, jobs are left to other workers, and those under way go on. */
  accept(accepting: boolean): void {
    if (accepting === this.#accepting) return;
    this.#accepting = accepting;
    // A daemon of version 0.1 counts BullMQ's connection as a worker, so that opens only once it is of use.
    if (!this.#worker) this.#worker = this.#startWorker();
    else (accepting ? this.#worker.resume() : this.#worker.pause(true)).catch(() => {});
    this.#register();
  }

  /** Cancels the jobs under way, and hands them back to the queue. */
  interrupt(): void {
    for (const attempt of this.#attempts.values()) attempt.controller.abort(new Interruption());
  }

  async idle(): Promise<void> {
    await Promise.all([...this.#attempts.values()].map(({ outcome }) => outcome));
  }

  /** Call it once idle. It gives Redis a moment to take the last results. */
  async close(): Promise<void> {
    const { arch, workerId } = this.#options;
    this.#cancelRegistration();
    const steps = [unregister(this.#connection.client, arch, workerId), this.#worker?.close()];
    await this.#connection.close(CLOSE_WAIT_MS, Promise.allSettled(steps));
  }

  #startWorker(): Worker<Envelope> {
    const { arch, concurrency, lockDuration, workerId } = this.#options;
    // Redis takes only whole milliseconds.
    const third = Math.round(lockDuration / 3);
    return new Worker<Envelope>(
      queueNameFor(arch),
      (stored, token = '') => this.#process({ stored, token }),
      {
        connection: this.#connection.client,
        // The name tells this worker's connection from that of a worker that does not register.
        name: workerId,
        // After a failed version check, BullMQ loops without ever yielding to the event loop.
        skipVersionCheck: true,
        concurrency,
        lockDuration,
        lockRenewTime: third,
        stalledInterval: third,
        maxStalledCount: MOST_STALLS,
        runRetryDelay: 1000,
      },
    )
      .on('error', this.#connection.report)
      .on('lockRenewalFailed', (ids) => {
        for (const id of ids) void this.#attempts.get(id)?.verify();
      });
  }

  #register(): void {
    const { arch, workerId, worker: name, readiness, clock } = this.#options;
    const { client, report, isRejecting } = this.#connection;
    this.#cancelRegistration();
    // During an outage, renewals would pile up in the client.
    if (!this.#isRegistering) {
      this.#isRegistering = true;
      register(client, arch, workerId, { name, readiness: isRejecting ? 'failing' : readiness() })
        .catch(report)
        .finally(() => {
          this.#isRegistering = false;
        });
    }
    this.#cancelRegistration = clock.after(REGISTER_EVERY_MS, () => this.#register());
  }

  async #process(hold: Hold): Promise<unknown> {
    const { stored, token } = hold;
    const { worker, workerId, runner, lockDuration, concurrency, log } = this.#options;
    const id = stored.id ?? '';
    const { job, heldBy, cancel } = stored.data;
    if (job?.format !== JOB_FORMAT) {
      const message = `The worker ${worker} knows job format ${JOB_FORMAT}, and was given ${job?.format}. Run the same version of vieter on the daemon and its workers.`;
      log.error(message);
      throw new UnrecoverableError(message);
    }

    let attempt = this.#attempts.get(id);
    if (attempt && (attempt.purpose !== purposeOf(job) || attempt.controller.signal.aborted)) {
      await this.#drop(id, attempt);
      attempt = undefined;
    }
    if (!attempt) {
      const anothers =
        heldBy !== undefined && heldBy !== workerId && stored.attemptsStarted <= TURNS_LEFT_TO_HOLDER;
      if (anothers || !this.#accepting || this.#attempts.size >= concurrency) {
        await stored.moveToDelayed(Date.now() + 1000, token);
        throw new DelayedError();
      }
      attempt = new Attempt(job, runner, lockDuration);
      this.#attempts.set(id, attempt);
    }
    if (cancel !== undefined) attempt.controller.abort(new BuildFailure('cancelled', cancel));
    return await this.#attend(id, attempt, hold);
  }

  async #attend(id: string, attempt: Attempt, hold: Hold): Promise<unknown> {
    const { worker, workerId, clock } = this.#options;
    const lost = attempt.holdWith(hold);
    hold.stored.updateProgress({ worker, workerId } satisfies Progress).catch(() => {});
    const stopLooking = this.#keepLooking(id, attempt, hold);
    const outcome = await Promise.race([attempt.outcome, lost]);
    stopLooking();

    if (!outcome) {
      clock.after(UNHELD_MS, () => {
        if (!attempt.isHeld) void this.#drop(id, attempt);
      });
      // This frees BullMQ's slot, so that the job can come back here, and tells it to move nothing.
      throw new WaitingError();
    }
    this.#attempts.delete(id);
    if (attempt.controller.signal.reason instanceof Interruption) {
      await hold.stored.moveToWait(hold.token);
      throw new WaitingError();
    }
    if ('error' in outcome) throw new UnrecoverableError(messageOf(outcome.error));
    return outcome.result;
  }

  #keepLooking(id: string, attempt: Attempt, { stored }: Hold): () => void {
    let stopped = false;
    const look = async (): Promise<void> => {
      const now = this.#worker && (await BullJob.fromId<Envelope>(this.#worker, id).catch(() => stored));
      if (stopped) return;
      if (now?.attemptsStarted !== stored.attemptsStarted || now.timestamp !== stored.timestamp)
        await attempt.verify();
      else if (now.data.cancel !== undefined)
        attempt.controller.abort(new BuildFailure('cancelled', now.data.cancel));
      if (!stopped) cancel = this.#options.clock.after(LOOK_MS, look);
    };
    let cancel = this.#options.clock.after(LOOK_MS, look);
    return () => {
      stopped = true;
      cancel();
    };
  }

  async #drop(id: string, attempt: Attempt): Promise<void> {
    attempt.controller.abort(new Superseded());
    await attempt.outcome;
    if (this.#attempts.get(id) === attempt) this.#attempts.delete(id);
  }
}
