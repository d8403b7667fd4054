import { pino } from 'pino';
import type { ServerConfig } from '../../../shared/config/keys/server.js';
import { CleanUp } from '../../../shared/util/clean-up.js';
import { systemClock } from '../../../shared/util/clock.js';
import { openStores, type Stores } from '../stores.js';

export interface Destination extends Stores {
  config: ServerConfig;
}

/** Opens the server's stores under its lock. Nothing is signed: the server does that when it starts. */
export async function withDestination<T>(
  config: ServerConfig,
  work: (destination: Destination) => Promise<T>,
): Promise<T> {
  const cleanUp = new CleanUp();
  try {
    const stores = await openStores(config, { log: pino({ enabled: false }), clock: systemClock }, cleanUp);
    return await work({ config, ...stores });
  } finally {
    await cleanUp.run();
  }
}
