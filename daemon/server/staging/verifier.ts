import { messageOf } from '../../../shared/errors.js';
import type { StagingParts } from './parts.js';
import type { Promoter, PublishedSet } from './promoter.js';

/** Changes that come within this time share one verification. */
const DELAY_MS = 250;
const RETRY_MS = 60_000;

/** Decides when the staged sets are verified: with each change to them, and soon after any other change. */
export class Verifier {
  /** Called when what waits, or why, has changed. */
  onChange = (): void => {};
  readonly #parts: StagingParts;
  readonly #promoter: Promoter;
  #announced = '[[],[]]';
  #isStale = false;
  #cancelTimer: (() => void) | undefined;
  #isClosed = false;

  constructor(parts: StagingParts, promoter: Promoter) {
    this.#parts = parts;
    this.#promoter = promoter;
  }

  /** Runs `work` while nothing else changes a repo. It calls `promote` once it has made its change. */
  change<T>(work: (promote: () => Promise<PublishedSet[]>) => Promise<T>): Promise<T> {
    const { repository, builds } = this.#parts;
    return repository.exclusive(async () => {
      try {
        return await work(() => this.#promoteAll());
      } finally {
        const waiting = JSON.stringify([this.#promoter.held, builds.list().map(({ set_name }) => set_name)]);
        if (waiting !== this.#announced) this.onChange();
        this.#announced = waiting;
      }
    });
  }

  /** Call it after any change to a repo or a target, since that may let a set out. */
  verifySoon(): void {
    if (this.#promoter.busyArchs.length > 0) this.#verifyIn(DELAY_MS);
  }

  /** Resolves once every change so far has been verified. */
  async upToDate(): Promise<void> {
    await this.change(async (promote) => this.#isStale && (await promote()));
  }

  close(): void {
    this.#isClosed = true;
    this.#cancelTimer?.();
  }

  async #promoteAll(): Promise<PublishedSet[]> {
    const published: PublishedSet[] = [];
    this.#isStale = false;
    try {
      for (const arch of this.#promoter.busyArchs) published.push(...(await this.#promoter.promote(arch)));
    } catch (error) {
      this.#verifyIn(RETRY_MS);
      throw error;
    }
    return published;
  }

  #verifyIn(delay: number): void {
    const { clock, log } = this.#parts;
    this.#isStale = true;
    if (this.#isClosed) return;
    this.#cancelTimer ??= clock.after(delay, () => {
      this.#cancelTimer = undefined;
      this.upToDate().catch((error: unknown) => {
        if (!this.#isClosed) log.error(`Cannot verify the staged sets yet: ${messageOf(error)}`);
      });
    });
  }
}
