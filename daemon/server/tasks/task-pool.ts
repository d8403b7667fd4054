import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import PQueue from 'p-queue';
import { ArchiveError, ArchiveLimitError } from '../../../shared/pacman/archive-error.js';
import type { State } from '../store/state.js';
import type { ThreadAnswer } from './task-thread.js';
import type { InputOf, OutputOf, TaskName } from './tasks.js';

/** Several threads, so that one huge package doesn't block the others. Each costs about 20 MB. */
const MOST_THREADS = 3;
const IDLE_THREAD_MS = 60_000;
const ERRORS = { limit: ArchiveLimitError, archive: ArchiveError, other: Error };

/** Runs tasks in worker threads, so that downloads are not blocked. Idle threads are stopped. */
export class TaskPool {
  readonly #queue = new PQueue({ concurrency: MOST_THREADS });
  readonly #threads = new Set<Worker>();
  readonly #idle: Worker[] = [];
  readonly #idleTimer = setTimeout(() => this.#stop(this.#idle.splice(0)), IDLE_THREAD_MS).unref();
  readonly #closing = new AbortController();
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  get isClosed(): boolean {
    return this.#closing.signal.aborted;
  }

  async run<Name extends TaskName>(name: Name, input: InputOf<Name>): Promise<OutputOf<Name>> {
    // A worker thread can't load TypeScript, so tests that run the source use this thread.
    const answer = import.meta.url.endsWith('.ts')
      ? { output: await (await import('./tasks.js')).runTask(name, input, () => this.#state) }
      : await this.#queue.add(() => this.#ask([name, input]));
    if ('failure' in answer) throw new ERRORS[answer.failure](answer.message);
    return answer.output as OutputOf<Name>;
  }

  /** Stops all threads. Running tasks fail. */
  async close(): Promise<void> {
    clearTimeout(this.#idleTimer);
    this.#closing.abort();
    await this.#stop([...this.#threads]);
  }

  async #ask(task: [TaskName, unknown]): Promise<ThreadAnswer> {
    const { signal } = this.#closing;
    signal.throwIfAborted();
    const thread = this.#idle.pop() ?? this.#startThread();
    thread.postMessage(task);
    // Rejects if the thread fails, as it does when out of memory.
    const [answer] = await once(thread, 'message', { signal });
    this.#idle.push(thread);
    this.#idleTimer.refresh();
    return answer;
  }

  #startThread(): Worker {
    const thread = new Worker(new URL('./task-thread.js', import.meta.url), {
      workerData: this.#state.path,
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
