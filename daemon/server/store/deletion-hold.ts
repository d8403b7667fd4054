import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';

type Deletion = () => Promise<void> | void;

/** Puts off the deletion of stored files while a backup may still have to send them. */
export class DeletionHold {
  readonly #waiting = new Set<Deletion>();
  readonly #log: Logger;
  #holders = 0;

  constructor(log: Logger) {
    this.#log = log;
  }

  get isHeld(): boolean {
    return this.#holders > 0;
  }

  /** Runs `deletion` now or, if there is a hold, once that ends. The same function waits only once. */
  whenFree(deletion: Deletion): Promise<void> | void {
    if (!this.isHeld) return deletion();
    this.#waiting.add(deletion);
  }

  async during(work: () => Promise<void>): Promise<void> {
    this.#holders++;
    try {
      await work();
    } finally {
      this.#holders--;
      await this.#catchUp();
    }
  }

  async #catchUp(): Promise<void> {
    for (const deletion of this.#waiting) {
      if (this.isHeld) return;
      this.#waiting.delete(deletion);
      try {
        await deletion();
      } catch (error) {
        this.#log.warn(`Cannot remove a file that was kept for a backup: ${messageOf(error)}`);
      }
    }
  }
}
