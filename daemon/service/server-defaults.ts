import { z } from 'zod';
import type { BuildDefaults } from '../../shared/api/types.js';
import { type DaemonConfig, daemonKeys } from '../../shared/config/keys/daemon.js';
import { buildDefaultKeys } from '../../shared/config/keys/server.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { StateStore } from '../scheduler/state/state-store.js';

const STORED_AS = 'server-defaults';
const KEYS = Object.keys(buildDefaultKeys.shape) as (keyof BuildDefaults)[];

/**
 * Writes the server's build settings into an agent's config, for the keys that the agent was not given. They are
 * stored, since Vieter's own server tells them only with a job, and a retry may come first after a restart.
 */
export class ServerDefaults {
  readonly #config: DaemonConfig;
  readonly #keys: (keyof BuildDefaults)[];
  readonly #store: StateStore;
  readonly #log: Logger;
  #last = '';

  constructor(config: DaemonConfig, givenKeys: string[], store: StateStore, log: Logger) {
    this.#config = config;
    this.#keys = KEYS.filter((key) => !givenKeys.includes(key));
    this.#store = store;
    this.#log = log;
    this.apply(store.get<BuildDefaults>(STORED_AS) ?? {});
  }

  /** A key that the server lacks goes back to its own default. */
  apply(defaults: BuildDefaults): void {
    if (JSON.stringify(defaults) === this.#last) return;
    this.#last = JSON.stringify(defaults);
    this.#store.put(STORED_AS, defaults);
    for (const key of this.#keys) {
      const { data, error } = z.safeParse(daemonKeys.shape[key], defaults[key] || undefined);
      if (error) {
        this.#log.warn(`Ignoring the server's ${key}, which ${error.issues[0]?.message}.`);
      } else if (data !== this.#config[key]) {
        Object.assign(this.#config, { [key]: data });
        this.#log.info(`Following the server: ${key} is ${data}`);
      }
    }
  }
}
