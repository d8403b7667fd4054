import { randomUUID } from 'node:crypto';
import type { JobChanges } from '../../../shared/api/activity.js';

/** Targets that are added one after another reach the daemon together, and so are ordered together. */
const GATHER_MS = 100;
/** A daemon that was away for longer than so many cancels misses the first ones. */
const CANCELS_KEPT = 1000;

/** The news that daemons wait for. It is kept in memory: a restart is itself news to them. */
export class ChangeFeed {
  readonly #boot = randomUUID();
  #count = 0;
  #targetsAt = 0;
  #cancels: { at: number; cancel: JobChanges['cancels'][number] }[] = [];
  readonly #waiting = new Set<() => void>();
  #gathering: NodeJS.Timeout | undefined;
  isClosed = false;

  targetsChanged(): void {
    this.#targetsAt = this.#announce();
  }

  jobsQueued(): void {
    this.#announce();
    this.#wake();
  }

  cancel(target_id: number, arch: string): void {
    this.#cancels = [
      ...this.#cancels.slice(1 - CANCELS_KEPT),
      { at: this.#announce(), cancel: { target_id, arch } },
    ];
  }

  /** Resolves when there is news after `cursor`, after `wait` milliseconds, or when `gone` aborts. */
  async after(cursor: string, wait: number, gone: AbortSignal): Promise<Omit<JobChanges, 'jobs'>> {
    if (cursor === this.#mark(this.#count) && !this.isClosed) {
      await new Promise<void>((resolve) => {
        const done = (): void => {
          clearTimeout(timer);
          this.#waiting.delete(done);
          resolve();
        };
        const timer = setTimeout(done, wait);
        this.#waiting.add(done);
        gone.addEventListener('abort', done);
      });
    }
    // A daemon that has just started has no build that an earlier cancel could have meant.
    const seen =
      cursor === ''
        ? this.#count
        : cursor.startsWith(this.#boot)
          ? Number(cursor.slice(this.#boot.length + 1))
          : 0;
    const cancels = this.#cancels.filter(({ at }) => at > seen).map(({ cancel }) => cancel);
    return { cursor: this.#mark(this.#count), targets: this.#mark(this.#targetsAt), cancels };
  }

  /** Lets go of all who wait, so that they do not hold up the server's stop. */
  close(): void {
    this.isClosed = true;
    this.#wake();
  }

  #mark(count: number): string {
    return `${this.#boot}.${count}`;
  }

  #announce(): number {
    this.#gathering ??= setTimeout(() => this.#wake(), GATHER_MS);
    return ++this.#count;
  }

  #wake(): void {
    clearTimeout(this.#gathering);
    this.#gathering = undefined;
    for (const done of this.#waiting) done();
  }
}
