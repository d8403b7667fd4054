import { randomUUID } from 'node:crypto';
import type { Job as BullJob } from 'bullmq';
import { unlessAborted } from '../../shared/util/abort.js';
import type { Job } from '../build/job.js';
import type { JobRunner } from '../build/runner.js';
import { type Envelope, purposeOf } from './redis.js';

/** BullMQ's lock on a job. */
export interface Hold {
  stored: BullJob<Envelope>;
  token: string;
}

/**
 * A worker's run of one job. It can outlive the lock under which it began, and go on under a new one, so
 * that a restart of Redis costs no build. It publishes only while BullMQ confirms that it has the lock.
 */
export class Attempt {
  readonly purpose: string;
  readonly controller = new AbortController();
  /** Never rejects. */
  readonly outcome: Promise<{ result: unknown } | { error: unknown }>;
  readonly #lockDuration: number;
  #hold: Hold | undefined;
  #onLoss: () => void = () => {};
  #onHold: () => void = () => {};

  constructor(job: Job, runner: JobRunner, lockDuration: number) {
    this.purpose = purposeOf(job);
    this.#lockDuration = lockDuration;
    // An id of its own keeps its log apart from that of an earlier attempt on another worker.
    this.outcome = runner
      .run({ ...job, id: randomUUID() }, this.controller.signal, () => this.#confirm())
      .then(
        (result) => ({ result }),
        (error: unknown) => ({ error }),
      );
  }

  get isHeld(): boolean {
    return this.#hold !== undefined;
  }

  /** Resolves when the hold is lost. */
  holdWith(hold: Hold): Promise<void> {
    this.lose();
    this.#hold = hold;
    this.#onHold();
    return new Promise((resolve) => {
      this.#onLoss = resolve;
    });
  }

  lose(): void {
    this.#hold = undefined;
    this.#onLoss();
  }

  /** Asks BullMQ whether the lock is still ours. It waits for a Redis that is away. */
  async verify(): Promise<boolean> {
    const hold = this.#hold;
    if (!hold) return false;
    const held = (await hold.stored.extendLock(hold.token, this.#lockDuration).catch(() => 0)) > 0;
    if (!held && this.#hold === hold) this.lose();
    return held;
  }

  async #confirm(): Promise<void> {
    const { signal } = this.controller;
    while (!(await unlessAborted(this.verify(), signal))) {
      if (this.#hold) continue;
      const held = new Promise<void>((resolve) => {
        this.#onHold = resolve;
      });
      await unlessAborted(held, signal);
    }
  }
}
