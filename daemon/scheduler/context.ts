import type { ProposedDependency } from '../../shared/api/targets.js';
import type { Target } from '../../shared/api/types.js';
import type { DaemonConfig } from '../../shared/config/keys/daemon.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import type { BuildReport } from '../builder/log/log-uploader.js';
import type { JobQueue } from '../queue/queue.js';
import type { AurIndex } from './aur/aur-index.js';
import type { RemoteCache } from './changes/remote-cache.js';
import type { Gate } from './review/gate.js';
import type { StateStore } from './state/state-store.js';
import type { ScheduledTarget } from './state/target-registry.js';
import type { RepoIndex } from './sync/repo-index.js';

/** The architecture that builds a target's `any` packages for its other architectures. */
export interface AnyHome {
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
  repoIndex: RepoIndex;
  aur: AurIndex;
  newRemoteCache(signal: AbortSignal): RemoteCache;
  openGate(signal: AbortSignal): Promise<Gate>;
  proposeDependency(
    id: number,
    dependency: ProposedDependency,
    signal: AbortSignal,
  ): Promise<Target | undefined>;
  /** Sends the server a log for a run that had no build job. */
  report(report: BuildReport): Promise<void>;
  /** Resolves to undefined if this architecture builds the target's `any` packages itself. */
  anyHomeOf(scheduled: ScheduledTarget): Promise<AnyHome | undefined>;
  /** Whether the server keeps track of which target owns a package. */
  serverKnowsOwners(): boolean;
}
