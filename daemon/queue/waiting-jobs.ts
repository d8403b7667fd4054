/** Keeps jobs in the order of their `startBy`, and those with the same in the order of their arrival. */
export class WaitingJobs<T extends { startBy(): number }> {
  /** The next to start is last. */
  readonly #jobs: T[] = [];
  #isSorted = true;

  get first(): T | undefined {
    return this.#sorted().at(-1);
  }

  add(job: T): void {
    const [jobs, startBy] = [this.#sorted(), job.startBy()];
    let [low, high] = [0, jobs.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((jobs[middle] as T).startBy() > startBy) low = middle + 1;
      else high = middle;
    }
    jobs.splice(low, 0, job);
  }

  remove(job: T): void {
    const index = this.#jobs.lastIndexOf(job);
    if (index >= 0) this.#jobs.splice(index, 1);
  }

  /** Call it when the `startBy` of a job has changed. */
  reorder(): void {
    this.#isSorted = false;
  }

  #sorted(): T[] {
    if (!this.#isSorted) this.#jobs.sort((a, b) => b.startBy() - a.startBy() || 0);
    this.#isSorted = true;
    return this.#jobs;
  }
}
