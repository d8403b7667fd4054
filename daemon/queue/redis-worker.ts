import { Job as BullJob, DelayedError, UnrecoverableError, WaitingError, Worker } from 'bullmq';
import type { Readiness } from '../../shared/api/activity.js';
import { messageOf } from '../../shared/errors.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import { BuildFailure, Interruption, Superseded } from '../builder/failure.js';
import { JOB_FORMATS } from '../builder/job.js';
import type { JobRunner } from '../builder/runner.js';
import { isSameWork, type JobData, queueNameFor, type WorkerIdentity } from './job-data.js';
import { nativeWorker, REGISTER_EVERY_MS, register, unregister } from './live-workers.js';
import { RedisConnection } from './redis-connection.js';
import { type Lease, RunningJob } from './running-job.js';
import type { SharedSlots } from './shared-slots.js';

/** How long a job that this worker passes over waits before it is offered again. */
const PASS_OVER_MS = 1000;
/** After Redis loses a running job, other workers pass it over this many times, so that it returns to its own. */
const MOST_PASSES = 15;
/** A job moves on from a lost worker this many times. It fails when one more is lost. */
const MOST_STALLS = 2;
/** How long a stopping worker waits for Redis to take its last results. */
const CLOSE_WAIT_MS = 3000;

interface WorkerOptions extends WorkerIdentity {
  url: string;
  arch: string;
  slots: SharedSlots;
  /** Whether it runs `arch` under emulation, and so leaves the jobs to any native worker. */
  isEmulated(): boolean;
  /** How long a lease lasts unless it is renewed, in milliseconds. After that the job goes to another worker. */
  lockDuration: number;
  runner: JobRunner;
  /** The readiness that the worker reports to the daemon. It is called every few seconds. */
  readiness(): Readiness;
  clock: Clock;
  log: Logger;
}

/** Registers as a worker for one architecture, takes its jobs from BullMQ, and runs them. */
export class RedisWorker {
  readonly #options: WorkerOptions;
  readonly #connection: RedisConnection;
  readonly #jobs = new Map<string, RunningJob>();
  #worker: Worker<JobData> | undefined;
  #accepting = false;
  /** The native worker that it leaves the jobs to, or empty for none. Undefined until Redis has been asked. */
  #native: string | undefined;
  #isFetching = false;
  #isRegistering = false;
  #isClosed = false;
  #cancelRegistration: () => void;

  /** It takes no job until `accept` is called. */
  constructor(options: WorkerOptions) {
    this.#options = options;
    this.#connection = new RedisConnection(options);
    options.slots.join(this);
    this.#cancelRegistration = options.clock.after(0, () => this.#register());
  }

  get running(): number {
    return this.#jobs.size;
  }

  /** Whether Redis is unreachable, or rejects this worker's commands. */
  get isCutOff(): boolean {
    return this.#connection.isRejecting || this.#connection.client.status === 'reconnecting';
  }

  /** While it is not accepting, jobs are left to other workers, and those under way go on. */
  accept(accepting: boolean): void {
    if (accepting === this.#accepting) return;
    this.#accepting = accepting;
    this.#fetchOrPause();
    this.#register();
  }

  onSlotsChange(): void {
    this.#fetchOrPause();
  }

  /** Cancels the jobs under way, and hands them back to the queue. */
  interrupt(): void {
    for (const { controller } of this.#jobs.values()) controller.abort(new Interruption());
  }

  async idle(): Promise<void> {
    await Promise.all([...this.#jobs.values()].map(({ outcome }) => outcome));
  }

  /** Call it once idle. It gives Redis a moment to take the last results. */
  async close(): Promise<void> {
    const { arch, workerId } = this.#options;
    this.#isClosed = true;
    this.#cancelRegistration();
    const steps = [unregister(this.#connection.client, arch, workerId), this.#worker?.close()];
    await this.#connection.close(CLOSE_WAIT_MS, Promise.allSettled(steps));
  }

  #fetchOrPause(): void {
    const { slots, isEmulated } = this.#options;
    // BullMQ's own limit covers the case in which this queue's jobs have every slot.
    const isCrowdedOut = slots.used >= slots.size && slots.used > this.running;
    const fetching = this.#accepting && !isCrowdedOut && (!isEmulated() || this.#native === '');
    if (fetching === this.#isFetching) return;
    this.#isFetching = fetching;
    // An older daemon counts BullMQ's connection as a worker, so it opens only once jobs can run.
    if (!this.#worker) this.#worker = this.#startWorker();
    else (fetching ? this.#worker.resume() : this.#worker.pause(true)).catch(() => {});
  }

  async #lookForNativeWorker(): Promise<void> {
    const { arch, log } = this.#options;
    const native = (await nativeWorker(this.#connection.client, arch)) ?? '';
    if (this.#isClosed) return;
    if (native && !this.#native) log.info(`Leaving ${arch} to ${native}, which needs no emulation`);
    if (!native && this.#native) log.info(`Emulating ${arch}, since no native worker takes its jobs`);
    this.#native = native;
    this.#fetchOrPause();
  }

  #startWorker(): Worker<JobData> {
    const { arch, slots, lockDuration, workerId } = this.#options;
    // Redis takes only whole milliseconds.
    const third = Math.round(lockDuration / 3);
    const processor = (stored: BullJob<JobData>, token = ''): Promise<unknown> =>
      this.#process({ stored, token, reload: () => BullJob.fromId<JobData>(worker, stored.id ?? '') });
    const worker: Worker<JobData> = new Worker(queueNameFor(arch), processor, {
      connection: this.#connection.client,
      // The name tells this worker's connection from that of a worker that does not register.
      name: workerId,
      // After a failed version check, BullMQ loops without ever yielding to the event loop.
      skipVersionCheck: true,
      concurrency: slots.size,
      lockDuration,
      lockRenewTime: third,
      stalledInterval: third,
      maxStalledCount: MOST_STALLS,
      runRetryDelay: 1000,
    });
    return worker.on('error', this.#connection.report).on('lockRenewalFailed', (ids) => {
      for (const id of ids) void this.#jobs.get(id)?.checkLease();
    });
  }

  #register(): void {
    const { arch, workerId, worker: name, readiness, clock } = this.#options;
    const emulated = this.#options.isEmulated();
    const { client, report, isRejecting } = this.#connection;
    this.#cancelRegistration();
    // During an outage, renewals would pile up in the client.
    if (!this.#isRegistering) {
      this.#isRegistering = true;
      register(client, arch, workerId, { name, readiness: isRejecting ? 'failing' : readiness(), emulated })
        .then(() => (emulated ? this.#lookForNativeWorker() : undefined))
        .catch(report)
        .finally(() => {
          this.#isRegistering = false;
        });
    }
    this.#cancelRegistration = clock.after(REGISTER_EVERY_MS, () => this.#register());
  }

  /** BullMQ's processor. It returns the job's result, or throws one of the errors that tell BullMQ what to do. */
  async #process(lease: Lease): Promise<unknown> {
    const { stored, token } = lease;
    const id = stored.id ?? '';
    const running = await this.#resumeOrStart(id, stored);
    if (!running) {
      await stored.moveToDelayed(Date.now() + PASS_OVER_MS, token);
      throw new DelayedError();
    }
    if (stored.data.cancel !== undefined)
      running.controller.abort(new BuildFailure('cancelled', stored.data.cancel));

    const outcome = await running.runUnder(lease);
    // The lease is lost. This error moves nothing in Redis, and frees BullMQ's slot so that the job can come back.
    if (!outcome) throw new WaitingError();
    this.#forget(id);
    if (running.controller.signal.reason instanceof Interruption) {
      await stored.moveToWait(token);
      throw new WaitingError();
    }
    if ('error' in outcome) throw new UnrecoverableError(messageOf(outcome.error));
    return outcome.result;
  }

  /** The run that this worker already has of the job, or a new one. Undefined if it passes the job over. */
  async #resumeOrStart(id: string, stored: BullJob<JobData>): Promise<RunningJob | undefined> {
    const { worker, workerId, slots, log } = this.#options;
    const { job, heldBy } = stored.data;
    if (!JOB_FORMATS.includes(job?.format)) {
      const message = `The worker ${worker} knows job formats up to ${JOB_FORMATS.at(-1)}, and was given ${job?.format}. Run the same version of vieter on the daemon and its workers.`;
      log.error(message);
      throw new UnrecoverableError(message);
    }

    const earlier = this.#jobs.get(id);
    if (earlier && isSameWork(earlier.job, job) && !earlier.controller.signal.aborted) return earlier;
    if (earlier) await this.#drop(id, earlier);

    const runsElsewhere =
      heldBy !== undefined && heldBy !== workerId && stored.attemptsStarted <= MOST_PASSES;
    // BullMQ's own limit does not count the jobs that run with no lease.
    if (runsElsewhere || !this.#isFetching || slots.used >= slots.size) return undefined;
    const onExpired = (): void => void this.#drop(id, running);
    const running = new RunningJob(job, { ...this.#options, onExpired });
    this.#jobs.set(id, running);
    slots.changed();
    return running;
  }

  /** Stops a run whose result nobody will collect. */
  async #drop(id: string, running: RunningJob): Promise<void> {
    running.controller.abort(new Superseded());
    await running.outcome;
    if (this.#jobs.get(id) === running) this.#forget(id);
  }

  #forget(id: string): void {
    this.#jobs.delete(id);
    this.#options.slots.changed();
  }
}
