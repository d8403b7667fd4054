import { randomUUID } from 'node:crypto';
import type { JobChanges } from '../../../shared/api/activity.js';
import { LongPolls } from './long-polls.js';

/** Changes are batched, so that targets added in a row reach the daemon together and are built in order. */
const BATCH_MS = 100;
/** A daemon that is disconnected during more cancels than this misses the oldest ones. */
const CANCELS_KEPT = 1000;

/** The changes that daemons long-poll for. They are not stored: after a restart, daemons read everything. */
export class ChangeFeed extends LongPolls {
  onTargetsChange = (): void => {};
  readonly #bootId = randomUUID();
  #count = 0;
  #targetsAt = 0;
  #stagingAt = 0;
  #cancels: { at: number; cancel: JobChanges['cancels'][number] }[] = [];
  #batchTimer: NodeJS.Timeout | undefined;

  targetsChanged(): void {
    this.#targetsAt = this.#announce();
    this.onTargetsChange();
  }

  stagingChanged(): void {
    this.#stagingAt = this.#announce();
  }

  jobsQueued(): void {
    this.#announce();
    this.#flush();
  }

  cancel(target_id: number, arch: string): void {
    this.#cancels = [
      ...this.#cancels.slice(1 - CANCELS_KEPT),
      { at: this.#announce(), cancel: { target_id, arch } },
    ];
  }

  /** Resolves when something changed after `cursor`, after `wait` milliseconds, or when `gone` aborts. */
  async after(cursor: string, wait: number, gone: AbortSignal): Promise<Omit<JobChanges, 'jobs'>> {
    if (cursor === this.#cursorAt(this.#count)) await this.wait(wait, gone);
    // A daemon with no cursor has just started, so earlier cancels can't apply to any of its builds.
    let seen = cursor === '' ? this.#count : 0;
    if (cursor.startsWith(this.#bootId)) seen = Number(cursor.slice(this.#bootId.length + 1));
    const cancels = this.#cancels.filter(({ at }) => at > seen).map(({ cancel }) => cancel);
    const [targets, staging] = [this.#cursorAt(this.#targetsAt), this.#cursorAt(this.#stagingAt)];
    return { cursor: this.#cursorAt(this.#count), targets, staging, cancels };
  }

  #cursorAt(count: number): string {
    return `${this.#bootId}.${count}`;
  }

  #announce(): number {
    this.#batchTimer ??= setTimeout(() => this.#flush(), BATCH_MS);
    return ++this.#count;
  }

  #flush(): void {
    clearTimeout(this.#batchTimer);
    this.#batchTimer = undefined;
    this.wake();
  }
}
