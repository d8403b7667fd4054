import { join } from 'node:path';
import { ApiClient } from '../../shared/api/client.js';
import type { Connection } from '../../shared/config/local-farm.js';
import { CleanUp } from '../../shared/util/clean-up.js';
import { favourSmallHeap } from '../../shared/util/heap.js';
import { LogCourier } from './outbox/log-courier.js';
import { openSite, type Site, type SiteOptions } from './site.js';

/** What a daemon and a worker both stand on. */
export interface Footing {
  site: Site;
  client: ApiClient;
  courier: LogCourier;
  cleanUp: CleanUp;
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
  const cleanUp = new CleanUp();
  cleanUp.add(
    site.close,
    () => client.close(),
    () => courier.close(),
  );
  try {
    await courier.open();
    return await work({ site, client, courier, cleanUp });
  } finally {
    await cleanUp.run();
  }
}
