import { join } from 'node:path';
import { ApiClient } from '../../shared/api/client.js';
import type { DaemonConfig } from '../../shared/config/keys/daemon.js';
import type { Connection } from '../../shared/config/local-farm.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { StopSignals } from '../../shared/util/abort.js';
import { CleanUp } from '../../shared/util/clean-up.js';
import { type Clock, systemClock } from '../../shared/util/clock.js';
import { favourSmallHeap, shrinkHeapWhenIdle } from '../../shared/util/heap.js';
import type { BuildHost } from '../builder/build-context.js';
import { LogUploader } from '../builder/log/log-uploader.js';
import type { Engine } from '../engine/engine.js';
import { openBuildHost } from './data-directory.js';

/** What a daemon or a worker is started with. Tests give a clock and an engine of their own. */
export interface ServiceOptions {
  config: DaemonConfig;
  /** The keys of `config` that were set. An agent takes some of the others from the server. */
  givenKeys?: string[];
  isAgent?: boolean;
  connection: Connection;
  log: Logger;
  signals: StopSignals;
  clock?: Clock;
  engine?: Engine;
}

/** What a daemon and a worker both open at their start. */
export interface ServiceContext {
  host: BuildHost;
  client: ApiClient;
  logUploader: LogUploader;
  cleanUp: CleanUp;
}

/** Runs `work`, then every step that was added to `cleanUp`. */
export async function withServiceContext<T>(
  role: 'cron' | 'worker',
  { config, connection, log, clock = systemClock, engine }: ServiceOptions,
  retryFor: number,
  work: (context: ServiceContext) => Promise<T>,
): Promise<T> {
  favourSmallHeap();
  const host = await openBuildHost(role, { config, clock, log, retryFor, engine });
  const client = new ApiClient(connection);
  const logUploader = new LogUploader(join(host.folder, 'outbox', 'logs'), client, clock, log);
  const cleanUp = new CleanUp();
  cleanUp.add(
    host.close,
    shrinkHeapWhenIdle(),
    () => client.close(),
    () => logUploader.close(),
  );
  try {
    await logUploader.open();
    return await work({ host, client, logUploader, cleanUp });
  } finally {
    await cleanUp.run();
  }
}
