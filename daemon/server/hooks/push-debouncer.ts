import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import type { Clock } from '../../../shared/util/clock.js';
import { plural } from '../../../shared/util/text.js';
import type { ChangeFeed } from '../activity/change-feed.js';
import type { Stores } from '../stores.js';

/** A burst of pushes has ended after this much silence. */
const QUIET_MS = 1000;
/** Pushes that never pause are still checked this often. */
const LONGEST_WAIT_MS = 10_000;

interface PushServices extends Pick<Stores, 'state' | 'targets' | 'jobs'> {
  changeFeed: ChangeFeed;
  clock: Clock;
  log: Logger;
}

interface Burst {
  targets: Set<number>;
  /** By `Clock.elapsed`. */
  began: number;
  cancelTimer?(): void;
}

/** Queues one check of each target for a burst of pushes to a repository. */
export class PushDebouncer {
  readonly #services: PushServices;
  readonly #bursts = new Map<string, Burst>();

  constructor(services: PushServices) {
    this.#services = services;
  }

  add(repository: string, targets: number[]): void {
    const { clock } = this.#services;
    const burst = this.#bursts.get(repository) ?? { targets: new Set(), began: clock.elapsed() };
    this.#bursts.set(repository, burst);
    for (const id of targets) burst.targets.add(id);
    burst.cancelTimer?.();
    const wait = Math.min(QUIET_MS, burst.began + LONGEST_WAIT_MS - clock.elapsed());
    burst.cancelTimer = clock.after(wait, () => this.#queue(repository, burst));
  }

  /** Queues what still waits, so that a restart loses no push. */
  close(): void {
    for (const [repository, burst] of this.#bursts) this.#queue(repository, burst);
  }

  #queue(repository: string, burst: Burst): void {
    const { state, targets, jobs, changeFeed, log } = this.#services;
    this.#bursts.delete(repository);
    burst.cancelTimer?.();
    try {
      state.transaction(() => {
        for (const id of burst.targets)
          for (const { value } of targets.find(id)?.arch ?? []) jobs.queueForPush(id, value);
      });
      changeFeed.jobsQueued();
      log.info(`Queued a check of ${plural(burst.targets.size, 'target')} for a push`);
    } catch (error) {
      log.error(`Cannot queue the checks for a push, so they wait for the schedule: ${messageOf(error)}`);
    }
  }
}
