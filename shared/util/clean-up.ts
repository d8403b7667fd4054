/** Clean-up steps. They run in reverse order, and only once, however often `run` is called. */
export class CleanUp {
  readonly #steps: (() => unknown)[] = [];
  #running: Promise<void> | undefined;

  add(...steps: (() => unknown)[]): void {
    this.#steps.push(...steps);
  }

  run(): Promise<void> {
    this.#running ??= (async () => {
      for (const step of this.#steps.reverse()) await step();
    })();
    return this.#running;
  }
}
