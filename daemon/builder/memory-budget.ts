import { unlessAborted } from '../../shared/util/abort.js';

/** The part of the machine's memory that builds may plan with. The rest is for the system, the engine and us. */
const BUILDS_SHARE = 0.9;
/** The size of a machine that does not give its own. Only a claim to run ALONE exceeds it. */
const UNKNOWN_SIZE = Number.MAX_SAFE_INTEGER;

/** No other build fits beside a claim of this many bytes. */
export const ALONE = Number.POSITIVE_INFINITY;

/** A build's share of the machine's memory. */
export interface MemoryClaim {
  /** Whether another build has run at the same time. */
  readonly hadCompany: boolean;
  /** Tells the budget what the build uses, which may be more than it claimed. */
  noteUse(bytes: number): void;
}

interface Entry extends MemoryClaim {
  hadCompany: boolean;
  bytes: number;
  isRunning: boolean;
  start(): void;
}

const sumOf = (entries: Entry[]): number => entries.reduce((sum, { bytes }) => sum + bytes, 0);

/**
 * Starts builds in the order of their arrival, as far as their peaks fit into the machine's memory together.
 * A build may pass one that waits only if the two fit together with all the others that have passed it. So a
 * large build starts at the latest when those that came before it have ended.
 */
export class MemoryBudget {
  readonly #readTotal: () => Promise<number>;
  /** In the order of arrival. */
  #entries: Entry[] = [];
  #size = UNKNOWN_SIZE;
  #sizing: Promise<void> | undefined;

  /** `readTotal` gives the machine's memory in bytes. */
  constructor(readTotal: () => Promise<number>) {
    this.#readTotal = readTotal;
  }

  /** Runs `work` once `bytes` are free, and calls `onWait` first if they are not. An abort ends only the wait. */
  async use<T>(
    { bytes, signal, onWait }: { bytes: number; signal: AbortSignal; onWait(): void },
    work: (claim: MemoryClaim) => Promise<T>,
  ): Promise<T> {
    await unlessAborted(this.#learnSize(), signal);
    const entry: Entry = {
      ...{ bytes, isRunning: false, hadCompany: false, start: () => {} },
      noteUse: (used) => {
        entry.bytes = Math.max(entry.bytes, used);
      },
    };
    const started = new Promise<void>((resolve) => {
      entry.start = resolve;
    });
    this.#entries.push(entry);
    try {
      this.#startThoseThatFit();
      if (!entry.isRunning) onWait();
      await unlessAborted(started, signal);
      return await work(entry);
    } finally {
      this.#entries = this.#entries.filter((other) => other !== entry);
      this.#startThoseThatFit();
    }
  }

  /** An engine that is down is asked again for the next build. This one meets the fault itself, and reports it. */
  #learnSize(): Promise<void> {
    this.#sizing ??= this.#readTotal().then(
      (total) => {
        this.#size = total > 0 ? total * BUILDS_SHARE : UNKNOWN_SIZE;
      },
      () => {
        this.#sizing = undefined;
      },
    );
    return this.#sizing;
  }

  #startThoseThatFit(): void {
    for (const [index, entry] of this.#entries.entries()) {
      if (entry.isRunning || !this.#mayStart(entry, index)) continue;
      entry.isRunning = true;
      const running = this.#runningFrom(0);
      for (const one of running) one.hadCompany ||= running.length > 1;
      entry.start();
    }
  }

  #mayStart({ bytes }: Entry, index: number): boolean {
    const running = this.#runningFrom(0);
    // A build that is larger than the machine still gets its try, with nothing beside it.
    if (running.length > 0 && sumOf(running) + bytes > this.#size) return false;
    return this.#entries
      .slice(0, index)
      .every((one, at) => one.isRunning || one.bytes + sumOf(this.#runningFrom(at)) + bytes <= this.#size);
  }

  #runningFrom(index: number): Entry[] {
    return this.#entries.slice(index).filter(({ isRunning }) => isRunning);
  }
}
