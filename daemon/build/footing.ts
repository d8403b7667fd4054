import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { ApiClient } from '../../shared/api/client.js';
import type { Connection } from '../../shared/config/local-farm.js';
import { LogCourier } from './outbox/log-courier.js';
import { openSite, type Site, type SiteOptions } from './site.js';

/** What a daemon and a worker both stand on. */
export interface Footing {
  site: Site;
  client: ApiClient;
  courier: LogCourier;
  /** Adds a step to the clean-up, which runs last step first. */
  atEnd(step: () => unknown): void;
}

/** A daemon or worker mostly waits. Left to itself, V8 would keep a third more memory for months. */
export function favourSmallHeap(): void {
  setFlagsFromString('--optimize-for-size');
}

export async function withFooting<T>(
  role: string,
  options: SiteOptions,
  connection: Connection,
  work: (footing: Footing) => Promise<T>,
): Promise<T> {
  favourSmallHeap();
  const site = await openSite(role, options);
  const client = new ApiClient(connection);
  const courier = new LogCourier(join(site.folder, 'outbox', 'logs'), client, site.clock, site.log);
  const undo: (() => unknown)[] = [site.close, () => client.close(), () => courier.close()];
  try {
    await courier.open();
    return await work({ site, client, courier, atEnd: (step) => undo.push(step) });
  } finally {
    for (const step of undo.reverse()) await step();
  }
}
