import { randomUUID } from 'node:crypto';
import type { Job as BullJob } from 'bullmq';
import { unlessAborted, whenAborted } from '../../shared/util/abort.js';
import { type Clock, sleep } from '../../shared/util/clock.js';
import type { JobHooks } from '../builder/build-run.js';
import { BuildFailure } from '../builder/failure.js';
import type { Job } from '../builder/job.js';
import type { JobRunner } from '../builder/runner.js';
import type { JobData, JobProgress, WorkerIdentity } from './job-data.js';

/** How often a leased job is read from Redis, to learn that it was cancelled or that Redis lost it. */
const POLL_MS = 500;
/** How long a build goes on with no lease, in case its job comes back to this worker. */
const UNLEASED_LIMIT_MS = 20_000;

/** BullMQ's lock on a job. */
export interface Lease {
  stored: BullJob<JobData>;
  token: string;
  /** Reads the job as it is in Redis now. */
  reload(): Promise<BullJob<JobData> | undefined>;
}

type State = { name: 'leased'; lease: Lease } | { name: 'unleased' } | { name: 'finished' };
type Outcome = { result: unknown } | { error: unknown };
type RunOptions = WorkerIdentity & {
  runner: JobRunner;
  lockDuration: number;
  clock: Clock;
  onExpired(): void;
};

/**
 * A job that this worker runs. It can lose its lease and go on under a new one, so that a restart of Redis
 * costs no build. It publishes only while it is leased.
 *
 *   unleased → leased     BullMQ gives this worker the job: `runUnder`
 *   leased → unleased     Redis no longer confirms the lease: `checkLease`
 *   leased → finished     the runner has ended, and `runUnder` returns its outcome
 *   unleased for too long `onExpired` is called, and the worker drops the job
 */
export class RunningJob {
  readonly job: Job;
  readonly controller = new AbortController();
  /** Never rejects. */
  readonly outcome: Promise<Outcome>;
  readonly #options: RunOptions;
  #state: State = { name: 'unleased' };
  /** Aborts when the job leaves its present state. */
  #stateEnd = new AbortController();
  #waitsForMemory = false;

  constructor(job: Job, options: RunOptions) {
    this.job = job;
    this.#options = options;
    const hooks: JobHooks = {
      beforePublish: () => this.#waitForLease(),
      onMemoryWait: (isWaiting) => {
        this.#waitsForMemory = isWaiting;
        this.#storeProgress();
      },
    };
    // A new id keeps this run's log apart from that of an earlier run on another worker.
    this.outcome = options.runner.run({ ...job, id: randomUUID() }, this.controller.signal, hooks).then(
      (result) => ({ result }),
      (error: unknown) => ({ error }),
    );
  }

  /** Resolves to the outcome, or to undefined if the lease is lost first. */
  async runUnder(lease: Lease): Promise<Outcome | undefined> {
    this.#enter({ name: 'leased', lease });
    this.#storeProgress();
    const outcome = await Promise.race([this.outcome, whenAborted(this.#stateEnd.signal)]);
    if (outcome) this.#enter({ name: 'finished' });
    return outcome ?? undefined;
  }

  /** Renews the lease, and tells whether this worker still has it. It waits for a Redis that is down. */
  async checkLease(): Promise<boolean> {
    const state = this.#state;
    if (state.name !== 'leased') return false;
    const { stored, token } = state.lease;
    const isValid = (await stored.extendLock(token, this.#options.lockDuration).catch(() => 0)) > 0;
    if (!isValid && this.#state === state) this.#enter({ name: 'unleased' });
    return isValid;
  }

  #storeProgress(): void {
    const { worker, workerId } = this.#options;
    const progress: JobProgress = { worker, workerId, ...(this.#waitsForMemory && { waitsForMemory: true }) };
    if (this.#state.name === 'leased') this.#state.lease.stored.updateProgress(progress).catch(() => {});
  }

  #enter(state: State): void {
    this.#stateEnd.abort();
    this.#stateEnd = new AbortController();
    this.#state = state;
    const { clock, onExpired } = this.#options;
    // Both waits reject when the state ends.
    const { signal } = this.#stateEnd;
    if (state.name === 'leased') this.#poll(state.lease, signal).catch(() => {});
    if (state.name === 'unleased') sleep(clock, UNLEASED_LIMIT_MS, signal).then(onExpired, () => {});
  }

  async #poll({ stored, reload }: Lease, signal: AbortSignal): Promise<void> {
    for (;;) {
      await sleep(this.#options.clock, POLL_MS, signal);
      const current = await reload().catch(() => stored);
      signal.throwIfAborted();
      // If the job is gone, was added again or was started again, the lease is probably lost.
      if (current?.attemptsStarted !== stored.attemptsStarted || current.timestamp !== stored.timestamp)
        await this.checkLease();
      else if (current.data.cancel !== undefined)
        this.controller.abort(new BuildFailure('cancelled', current.data.cancel));
    }
  }

  async #waitForLease(): Promise<void> {
    const { signal } = this.controller;
    while (!(await unlessAborted(this.checkLease(), signal))) {
      if (this.#state.name !== 'leased') await unlessAborted(whenAborted(this.#stateEnd.signal), signal);
    }
  }
}
