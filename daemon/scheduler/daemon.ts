import { join } from 'node:path';
import { ApiClient } from '../../shared/api/client.js';
import type { Target } from '../../shared/api/types.js';
import type { DaemonConfig } from '../../shared/config/keys/daemon.js';
import type { Connection } from '../../shared/config/local-farm.js';
import { type Persistence, persist } from '../../shared/faults.js';
import type { Logger } from '../../shared/logging/logger.js';
import { type StopSignals, whenAborted } from '../../shared/util/abort.js';
import { type Clock, systemClock } from '../../shared/util/clock.js';
import { formatDuration, plural } from '../../shared/util/text.js';
import type { JobTarget } from '../build/job.js';
import { LogCourier } from '../build/outbox/log-courier.js';
import { Pulse } from '../build/pulse.js';
import { openSite, type Site } from '../build/site.js';
import { openLocalQueue } from '../queue/local-queue.js';
import type { OpenQueue } from '../queue/queue.js';
import { activityOf } from './activity.js';
import { ServerCatalog } from './catalog.js';
import type { Verdict } from './entry.js';
import { RemoteLookout } from './lookout.js';
import { type OrderTaker, takeOrders } from './orders.js';
import { Poller } from './poller.js';
import { Scheduler } from './scheduler.js';
import { StateStore } from './state-store.js';

/** How long a one-off run waits for a server or an engine that is away. */
const ONCE_PATIENCE_MS = 10_000;

export interface DaemonOptions {
  config: DaemonConfig;
  connection: Connection;
  log: Logger;
  signals: StopSignals;
  clock?: Clock;
}

export interface TargetSummary {
  target: JobTarget;
  arch: string;
  verdict: Verdict;
  /** Milliseconds. */
  duration: number;
}

/** Follows the schedules until it is told to stop. */
export async function runDaemon(options: DaemonOptions): Promise<void> {
  await withDaemon(options, false, (daemon) => daemon.serve());
}

/** Runs every target once. A target that was interrupted before its build began has no summary. */
export function runOnce(options: DaemonOptions): Promise<TargetSummary[]> {
  return withDaemon(options, true, (daemon) => daemon.once());
}

async function withDaemon<T>(
  options: DaemonOptions,
  once: boolean,
  work: (daemon: Daemon) => Promise<T>,
): Promise<T> {
  const { config, connection, log, clock = systemClock } = options;
  const undo: (() => unknown)[] = [];
  try {
    const site = await openSite('cron', {
      config,
      clock,
      log,
      patience: once ? ONCE_PATIENCE_MS : Number.POSITIVE_INFINITY,
    });
    undo.push(site.close);
    const store = new StateStore(join(site.folder, 'state.sqlite'), log);
    undo.push(() => store.close());
    const client = new ApiClient(connection);
    undo.push(() => client.close());
    const courier = new LogCourier(join(site.folder, 'outbox', 'logs'), client, clock, log);
    await courier.open();
    undo.push(() => courier.close());
    const queue = await openLocalQueue({ site, client, courier, lasting: !once });
    undo.push(() => queue.close());
    return await work(new Daemon({ ...options, site, store, client, courier, queue }));
  } finally {
    for (const step of undo.reverse()) await step();
  }
}

interface Parts extends DaemonOptions {
  site: Site;
  store: StateStore;
  client: ApiClient;
  courier: LogCourier;
  queue: OpenQueue;
}

class Daemon {
  readonly #parts: Parts;
  readonly #poller: Poller;
  readonly #scheduler: Scheduler;
  readonly #pulse: Pulse;
  readonly #persistence: Persistence;
  #summaries: Map<string, TargetSummary> | undefined;

  constructor(parts: Parts) {
    const { config, site, client, store, queue, courier, log, signals } = parts;
    const { clock, patience } = site;
    const { arch } = config;
    this.#parts = parts;
    this.#persistence = {
      clock,
      patience,
      signal: signals.drain,
      onFault: (fault) => log.warn(`Waiting for the server. ${fault.message}`),
    };
    this.#poller = new Poller({ client, clock, log, onTargets: (targets) => this.#take(targets) });
    this.#pulse = new Pulse(site, client, () => ({
      role: 'cron',
      ...queue.vitals(),
      targets: [...this.#scheduler.roster.entries.values()].map((entry) => activityOf(entry, arch, clock)),
    }));
    this.#scheduler = new Scheduler(
      {
        arch,
        config,
        clock,
        log,
        store,
        queue,
        catalog: new ServerCatalog(client, arch, this.#persistence),
        newLookout: (signal) => new RemoteLookout(site.remotes, site.scratch, signal),
        report: (report) => courier.post(report),
        serverKnowsOwners: () => client.lastDialect === 'vieter-ts',
      },
      {
        onChange: () => this.#pulse.beat(),
        onVerdict: ({ target }, verdict, duration) =>
          this.#summaries?.set(`${arch}/${target.id}`, { target, arch, verdict, duration }),
      },
    );
  }

  async serve(): Promise<void> {
    const { config, signals, log, client, site } = this.#parts;
    log.info(`Building for ${config.arch}, ${config.max_concurrent_builds} at a time`);
    this.#scheduler.followSchedule();
    const polling = this.#poller.repeat(config.api_update_frequency * 60_000, signals.drain);
    const listening = takeOrders(client, this.#orderTaker(), {
      clock: site.clock,
      log,
      signal: signals.drain,
    });
    await whenAborted(signals.drain);
    await Promise.all([polling, listening, this.#stop()]);
  }

  async once(): Promise<TargetSummary[]> {
    const { signals } = this.#parts;
    this.#summaries = new Map();
    await persist(() => this.#poller.poll(signals.drain), this.#persistence);
    this.#scheduler.runNow();
    await Promise.race([this.#scheduler.idle(), whenAborted(signals.drain)]);
    await this.#stop();
    return [...this.#summaries.values()].sort((a, b) => a.target.id - b.target.id);
  }

  #take(targets: Target[]): void {
    this.#scheduler.setTargets(targets);
  }

  #orderTaker(): OrderTaker {
    const { config, signals } = this.#parts;
    return {
      refresh: () => this.#poller.poll(signals.drain),
      build: ({ target_id, arch, force }) =>
        arch === config.arch &&
        this.#scheduler.request(target_id, { reason: force ? 'forced' : 'asked for', forced: force }),
      cancel: (id, arch) => {
        if (arch === '' || arch === config.arch) this.#scheduler.cancel(id);
      },
    };
  }

  /** Drains, then cancels when the grace is over or at a second signal. */
  async #stop(): Promise<void> {
    const { config, signals, site, log } = this.#parts;
    const scheduler = this.#scheduler;
    const grace = config.shutdown_grace * 1000;
    scheduler.drain();
    if (scheduler.running > 0) {
      log.warn(
        `Stopping. Waiting up to ${formatDuration(grace)} for ${plural(scheduler.running, 'build')}; a second signal cancels at once.`,
      );
    }
    const cancelTimer = site.clock.after(grace, () => scheduler.interrupt());
    void whenAborted(signals.cancel).then(() => scheduler.interrupt());
    await scheduler.idle();
    cancelTimer();
    await this.#pulse.close();
  }
}
