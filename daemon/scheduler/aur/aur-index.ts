import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Aur, AurPackage } from '../../../shared/aur/rpc.js';
import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';

/** Packages by name, or undefined if the RPC gave no answer. */
type Answer = Map<string, AurPackage> | undefined;

/** Asks the AUR's RPC about packages. All names that gather while one batch is under way form the next. */
export class AurIndex {
  readonly rpc: Aur;
  readonly #log: Logger;
  readonly #signal: AbortSignal;
  #gathering: { names: Set<string>; answer: Promise<Answer> } | undefined;
  #last: Promise<unknown> = Promise.resolve();
  #isDown = false;

  constructor(rpc: Aur, log: Logger, signal: AbortSignal) {
    this.rpc = rpc;
    this.#log = log;
    this.#signal = signal;
  }

  /** The packages of these names that exist, or undefined if the RPC is down. It never rejects. */
  async lookUp(names: string[]): Promise<AurPackage[] | undefined> {
    if (!this.#gathering) {
      const gathered = new Set<string>();
      const answer = this.#last.then(nextTurn).then(() => this.#ask(gathered));
      this.#gathering = { names: gathered, answer };
      this.#last = answer;
    }
    for (const name of names) this.#gathering.names.add(name);
    const found = await this.#gathering.answer;
    return found && names.flatMap((name) => found.get(name) ?? []);
  }

  async #ask(names: Set<string>): Promise<Answer> {
    this.#gathering = undefined;
    try {
      const found = await this.rpc.info([...names]);
      if (this.#isDown) this.#log.info("The AUR's RPC answers again");
      this.#isDown = false;
      return new Map(found.map((one) => [one.Name, one]));
    } catch (error) {
      if (!this.#isDown && !this.#signal.aborted)
        this.#log.warn(`AUR targets are checked with Git until the RPC answers. ${messageOf(error)}`);
      this.#isDown = true;
      return undefined;
    }
  }
}
