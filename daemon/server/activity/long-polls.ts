/** Requests that are held until there is something new to answer them with. */
export class LongPolls {
  readonly #waiting = new Map<() => void, number | undefined>();
  isClosed = false;

  /** Resolves at the next `wake` for `target`, after `ms` milliseconds, or when `gone` aborts. */
  wait(ms: number, gone: AbortSignal, target?: number): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        clearTimeout(timer);
        gone.removeEventListener('abort', done);
        this.#waiting.delete(done);
        resolve();
      };
      const timer = setTimeout(done, this.isClosed ? 0 : ms);
      gone.addEventListener('abort', done);
      this.#waiting.set(done, target);
    });
  }

  wake(target?: number): void {
    for (const [done, wanted] of this.#waiting) if (wanted === target) done();
  }

  /** Ends every wait, so that none delays the server's shutdown. */
  close(): void {
    this.isClosed = true;
    for (const done of this.#waiting.keys()) done();
  }
}
