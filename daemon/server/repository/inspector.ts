import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import PQueue from 'p-queue';
import { ArchiveError, ArchiveLimitError } from '../../../shared/pacman/archive-error.js';
import type { PackageLimits } from '../../../shared/pacman/limits.js';
import type { ReceivedFile } from './archive-store.js';
import type { Inspection } from './inspect.js';
import type { ThreadAnswer } from './inspector-thread.js';

/** Several threads, so that one huge package doesn't block the others. Each costs about 20 MB. */
const MOST_THREADS = 3;
const IDLE_THREAD_MS = 60_000;
const ERRORS = { limit: ArchiveLimitError, archive: ArchiveError, other: Error };

/** Inspects uploads in worker threads, so that downloads are not blocked. Idle threads are stopped. */
export class Inspector {
  readonly #queue = new PQueue({ concurrency: MOST_THREADS });
  readonly #threads = new Set<Worker>();
  readonly #idle: Worker[] = [];
  readonly #idleTimer = setTimeout(() => this.#stop(this.#idle.splice(0)), IDLE_THREAD_MS).unref();
  readonly #closing = new AbortController();
  readonly #limits: PackageLimits;

  constructor(limits: PackageLimits) {
    this.#limits = limits;
  }

  async inspect(upload: ReceivedFile): Promise<Inspection> {
    // A worker thread can't load TypeScript, so tests that run the source inspect in this thread.
    if (import.meta.url.endsWith('.ts')) return (await import('./inspect.js')).inspect(upload, this.#limits);

    const answer = await this.#queue.add(() => this.#ask(upload));
    if ('failure' in answer) throw new ERRORS[answer.failure](answer.message);
    return answer;
  }

  /** Stops all threads. Running inspections fail. */
  async close(): Promise<void> {
    clearTimeout(this.#idleTimer);
    this.#closing.abort();
    await this.#stop([...this.#threads]);
  }

  async #ask(upload: ReceivedFile): Promise<ThreadAnswer> {
    const { signal } = this.#closing;
    signal.throwIfAborted();
    const thread = this.#idle.pop() ?? this.#startThread();
    thread.postMessage(upload);
    // Rejects if the thread fails, as it does when out of memory.
    const [answer] = await once(thread, 'message', { signal });
    this.#idle.push(thread);
    this.#idleTimer.refresh();
    return answer;
  }

  #startThread(): Worker {
    const thread = new Worker(new URL('./inspector-thread.js', import.meta.url), {
      workerData: this.#limits,
      // Limits the garbage that each thread adds to the server's memory.
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    });
    this.#threads.add(thread);
    return thread.on('error', () => {
      this.#threads.delete(thread);
      if (this.#idle.includes(thread)) this.#idle.splice(this.#idle.indexOf(thread), 1);
    });
  }

  async #stop(threads: Worker[]): Promise<void> {
    for (const thread of threads) this.#threads.delete(thread);
    await Promise.all(threads.map((thread) => thread.terminate()));
  }
}
