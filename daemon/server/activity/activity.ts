import type { Heartbeat, LiveChunk } from '../../../shared/api/activity.js';
import type { BuildLog } from '../../../shared/api/types.js';
import type { Clock } from '../../../shared/util/clock.js';
import type { Jobs } from '../store/jobs.js';
import type { Logs } from '../store/logs.js';
import type { State } from '../store/state.js';
import type { Targets } from '../store/targets.js';
import { Board } from './board.js';
import { Daemons } from './daemons.js';
import { LiveLogs } from './live-logs.js';
import { OutputFeed } from './output-feed.js';
import { type Standing, Standings } from './standings.js';

/** A heartbeat may tell of a success before its log arrives. The log gets this long, as it says more. */
const LOG_DELAY_SECONDS = 60;

/** What is going on in the farm: takes the daemons' reports, and answers operators. */
export class Activity {
  readonly board: Board;
  readonly feed: OutputFeed;
  /** Told when a target starts to fail or recovers, inside the transaction that records it. */
  onTurn: (standing: Standing) => void = () => {};
  private readonly daemons: Daemons;
  private readonly standings: Standings;
  private readonly live: LiveLogs;

  constructor(
    private readonly state: State,
    { targets, jobs, logs }: { targets: Targets; jobs: Jobs; logs: Logs },
    clock: Clock,
  ) {
    this.daemons = new Daemons(state, clock);
    this.standings = new Standings(state);
    this.live = new LiveLogs(clock);
    this.board = new Board(targets, jobs, this.daemons, this.standings, clock);
    this.feed = new OutputFeed(logs, this.live, this.board);
  }

  takeHeartbeat(id: string, heartbeat: Heartbeat): void {
    this.daemons.record(id, heartbeat);
    // After a failed build by hand, the daemon knows of no failure, and so uploads no log of its next pass.
    for (const standing of this.standings.failing()) {
      const { last_success } = this.daemons.activityOf(standing.target_id, standing.arch);
      if (last_success <= standing.ended || last_success > this.board.now() - LOG_DELAY_SECONDS) continue;
      this.state.transaction(() => {
        this.standings.mend(standing, last_success);
        this.onTurn(this.standings.find(standing.target_id, standing.arch) as Standing);
      });
    }
  }

  takeOutput(build: string, chunk: LiveChunk, bytes: Buffer): void {
    this.live.write(build, chunk, bytes);
    this.feed.wake(chunk.target);
  }

  /** Call it in the transaction that stores the log. */
  takeLog({ id, target_id, arch }: BuildLog): void {
    const standing = this.standings.find(target_id, arch);
    if (standing?.log_id === id && standing.failures > 0 !== standing.failures_before > 0)
      this.onTurn(standing);
    this.feed.wake(target_id);
  }

  close(): void {
    this.live.close();
  }
}
