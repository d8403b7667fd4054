import type { Logger } from '../../../shared/logging/logger.js';
import type { Clock } from '../../../shared/util/clock.js';
import type { Repository } from '../repository/repository.js';
import type { State } from '../store/state.js';
import type { Targets } from '../store/targets.js';
import type { BrokenPackages } from './broken-packages.js';
import type { DistributionStore } from './distribution-store.js';
import type { FactsStore } from './facts-store.js';
import type { StagedBuilds } from './staged-builds.js';

/** What the files of this folder work with. */
export interface StagingParts {
  state: State;
  targets: Targets;
  repository: Repository;
  builds: StagedBuilds;
  facts: FactsStore;
  broken: BrokenPackages;
  distribution: DistributionStore;
  /** The setting `verify_updates`. */
  verifies: boolean;
  log: Logger;
  clock: Clock;
  /** Unix seconds. */
  now(): number;
}
