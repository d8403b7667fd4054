import type { Heartbeat, HeartbeatAnswer, LiveChunk } from '../../../shared/api/activity.js';
import type { LogRecord } from '../../../shared/api/types.js';
import type { Clock } from '../../../shared/util/clock.js';
import { type BuildHealth, BuildHealthStore } from '../store/build-health.js';
import type { State } from '../store/state.js';
import type { Stores } from '../stores.js';
import { Daemons } from './daemons.js';
import { LiveLogs } from './live-logs.js';
import { OutputFeed } from './output-feed.js';
import { StatusView } from './status-view.js';

/** How long a success in a heartbeat waits for its log, which has more detail and so is preferred. */
const LOG_DELAY_SECONDS = 60;

/** The farm's current work. It takes in what daemons report, and gives operators the status and output. */
export class Activity {
  readonly statusView: StatusView;
  readonly feed: OutputFeed;
  /** Called when a target starts to fail or recovers, inside the transaction that records it. */
  onHealthChange: (health: BuildHealth) => void = () => {};
  readonly #daemons: Daemons;
  readonly #healthStore: BuildHealthStore;
  readonly #live: LiveLogs;
  readonly #state: State;

  constructor(stores: Stores, clock: Clock) {
    const { state, logs } = stores;
    this.#state = state;
    this.#daemons = new Daemons(state, clock);
    this.#healthStore = new BuildHealthStore(state);
    this.#live = new LiveLogs(clock);
    this.statusView = new StatusView(stores, this.#daemons, this.#healthStore, clock);
    this.feed = new OutputFeed(logs, this.#live, this.statusView);
  }

  recordHeartbeat(id: string, heartbeat: Heartbeat): HeartbeatAnswer {
    const answer = this.#daemons.record(id, heartbeat);
    // A failed manual build is unknown to the daemon, which therefore uploads no log when it next finds the
    // target up to date. Only its heartbeat shows the recovery.
    for (const health of this.#healthStore.failing()) {
      const { last_success } = this.#daemons.activityOf(health.target_id, health.arch);
      if (last_success <= health.ended || last_success > this.statusView.now() - LOG_DELAY_SECONDS) continue;
      this.#state.transaction(() => {
        this.#healthStore.markRecovered(health, last_success);
        this.onHealthChange(this.#healthStore.find(health.target_id, health.arch) as BuildHealth);
      });
    }
    return answer;
  }

  appendOutput(build: string, chunk: LiveChunk, bytes: Buffer): void {
    this.#live.write(build, chunk, bytes);
    this.feed.wake(chunk.target);
  }

  /** Call it in the transaction that stores the log. */
  onLogAdded({ id, target_id, arch }: LogRecord): void {
    const health = this.#healthStore.find(target_id, arch);
    if (health?.log_id === id && health.failures > 0 !== health.failures_before > 0)
      this.onHealthChange(health);
    this.feed.wake(target_id);
  }

  close(): void {
    this.#live.close();
  }
}
