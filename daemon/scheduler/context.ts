import { randomUUID } from 'node:crypto';
import type { DaemonConfig } from '../../shared/config/keys/daemon.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import { JOB_FORMAT, type Job, limitsFrom } from '../build/job.js';
import type { Report } from '../build/outbox/log-courier.js';
import type { JobQueue } from '../queue/queue.js';
import type { Catalog } from './catalog.js';
import type { Entry } from './entry.js';
import type { Lookout } from './lookout.js';
import type { StateStore } from './state-store.js';

/** The architecture that builds a target's `any` packages for the others. */
export interface Home {
  arch: string;
  /** Resolves when the target's run there has ended. */
  idle(): Promise<void>;
}

/** All that the scheduler of one architecture works with. */
export interface ArchContext {
  arch: string;
  config: DaemonConfig;
  clock: Clock;
  log: Logger;
  store: StateStore;
  queue: JobQueue;
  catalog: Catalog;
  newLookout(signal: AbortSignal): Lookout;
  /** Sends the server a log for an outcome that no job reported. */
  report(report: Report): Promise<void>;
  /** The first of the target's architectures that has a worker, if that comes before this one. */
  homeOf(entry: Entry): Promise<Home | undefined>;
  /** Whether the server keeps track of which target owns a package. */
  serverKnowsOwners(): boolean;
}

type Common = Pick<Job, 'format' | 'id' | 'arch' | 'limits'>;

export function newJob<const Fields extends { kind: Job['kind'] }>(
  { arch, config }: ArchContext,
  fields: Fields,
): Fields & Common {
  return { format: JOB_FORMAT, id: randomUUID(), arch, limits: limitsFrom(config), ...fields };
}
