import { join } from 'node:path';
import type { DaemonConfig } from '../../shared/config/keys/daemon.js';
import type { Connection } from '../../shared/config/local-farm.js';
import { type Persistence, persist } from '../../shared/faults.js';
import type { Logger } from '../../shared/logging/logger.js';
import { type StopSignals, whenAborted } from '../../shared/util/abort.js';
import { type Clock, systemClock } from '../../shared/util/clock.js';
import { type Footing, withFooting } from '../build/footing.js';
import type { JobTarget } from '../build/job.js';
import { Pulse } from '../build/pulse.js';
import type { Engine } from '../engine/engine.js';
import type { OpenQueue } from '../queue/queue.js';
import { windDown } from '../queue/stopping.js';
import { ServerCatalog } from './catalog.js';
import type { Verdict } from './entry.js';
import { RemoteLookout } from './lookout.js';
import { type OrderTaker, takeOrders } from './operator-orders.js';
import { Poller } from './poller.js';
import { type ContextFor, Schedulers } from './schedulers.js';
import { StateStore } from './state-store.js';

/** How long a one-off run waits for a server, an engine or a worker that is away. */
const ONCE_PATIENCE_MS = 10_000;

export interface DaemonOptions {
  config: DaemonConfig;
  connection: Connection;
  log: Logger;
  signals: StopSignals;
  clock?: Clock;
  engine?: Engine;
}

export interface TargetSummary {
  target: JobTarget;
  arch: string;
  verdict: Verdict;
  /** Milliseconds. */
  duration: number;
}

/** Follows the schedules until it is told to stop. */
export function runDaemon(options: DaemonOptions): Promise<void> {
  return withDaemon(options, true, (daemon) => daemon.serve());
}

/** Runs every target once. A target that was interrupted before its build began has no summary. */
export function runOnce(options: DaemonOptions): Promise<TargetSummary[]> {
  return withDaemon(options, false, (daemon) => daemon.once());
}

function withDaemon<T>(
  options: DaemonOptions,
  lasting: boolean,
  work: (daemon: Daemon) => Promise<T>,
): Promise<T> {
  const { config, connection, log, clock = systemClock, engine } = options;
  const patience = lasting ? Number.POSITIVE_INFINITY : ONCE_PATIENCE_MS;
  return withFooting('cron', { config, clock, log, patience, engine }, connection, async (footing) => {
    const store = new StateStore(join(footing.site.folder, 'state.sqlite'), log);
    footing.cleanUp.add(() => store.close());
    const queue = await openQueue(footing, config.queue_url, lasting);
    footing.cleanUp.add(() => queue.close());
    return await work(new Daemon({ ...options, ...footing, store, queue }));
  });
}

/** Each is loaded only if it is used: one brings BullMQ with it, and the other dockerode. */
async function openQueue(footing: Footing, url: string | undefined, lasting: boolean): Promise<OpenQueue> {
  if (url) return new (await import('../queue/redis-queue.js')).RedisQueue({ ...footing.site, url });
  return await (await import('../queue/local-queue.js')).openLocalQueue({ ...footing, lasting });
}

interface Parts extends DaemonOptions, Footing {
  store: StateStore;
  queue: OpenQueue;
}

class Daemon {
  readonly #parts: Parts;
  readonly #poller: Poller;
  readonly #schedulers: Schedulers;
  readonly #pulse: Pulse;
  readonly #persistence: Persistence;
  #summaries: Map<string, TargetSummary> | undefined;

  constructor(parts: Parts) {
    const { config, site, client, store, queue, courier, log, signals } = parts;
    const { clock } = site;
    this.#parts = parts;
    this.#persistence = {
      clock,
      patience: site.patience,
      signal: signals.drain,
      onFault: (fault) => log.warn(`Waiting for the server. ${fault.message}`),
    };
    const contextFor: ContextFor = (arch) => ({
      ...{ arch, config, clock, log, store, queue },
      catalog: new ServerCatalog(client, arch, this.#persistence),
      newLookout: (signal) => new RemoteLookout(site.remotes, site.scratch, signal),
      report: (report) => courier.post(report),
      serverKnowsOwners: () => client.lastDialect === 'vieter-ts',
    });
    this.#schedulers = new Schedulers(config.queue_url ? undefined : config.arch, contextFor, {
      onChange: () => this.#pulse.beat(),
      onVerdict: ({ target }, verdict, duration, arch) =>
        this.#summaries?.set(`${arch}/${target.id}`, { target, arch, verdict, duration }),
    });
    this.#poller = new Poller({
      client,
      clock,
      log,
      onTargets: (targets) => this.#schedulers.setTargets(targets),
    });
    this.#pulse = new Pulse(site, client, () => ({
      role: 'cron',
      ...queue.vitals(),
      targets: this.#schedulers.activity(),
    }));
  }

  async serve(): Promise<void> {
    const { config, signals, log, client, site } = this.#parts;
    const signal = signals.drain;
    log.info(
      config.queue_url
        ? 'Scheduling every architecture, for workers to build'
        : `Building for ${config.arch}, ${config.max_concurrent_builds} at a time`,
    );
    this.#schedulers.followSchedule();
    this.#pulse.beat();
    const taker: OrderTaker = {
      refresh: () => this.#poller.poll(signal),
      build: (job) => this.#schedulers.request(job),
      cancel: (id, arch) => this.#schedulers.cancel(id, arch),
    };
    await Promise.all([
      this.#poller.repeat(config.api_update_frequency * 60_000, signal),
      takeOrders(client, taker, { clock: site.clock, log, signal }),
      whenAborted(signal).then(() => this.#stop()),
    ]);
  }

  async once(): Promise<TargetSummary[]> {
    const { signals } = this.#parts;
    this.#summaries = new Map();
    await persist(() => this.#poller.poll(signals.drain), this.#persistence);
    this.#schedulers.runAll();
    await Promise.race([this.#schedulers.idle(), whenAborted(signals.drain)]);
    await this.#stop();
    return [...this.#summaries.values()].sort(
      (a, b) => a.target.id - b.target.id || a.arch.localeCompare(b.arch),
    );
  }

  async #stop(): Promise<void> {
    const { config, signals, site } = this.#parts;
    this.#schedulers.drain();
    // Builds on workers go on without the daemon, so there is nothing to wait for.
    await windDown(
      this.#schedulers,
      config.queue_url ? 0 : config.shutdown_grace * 1000,
      signals.cancel,
      site,
    );
    await this.#pulse.close();
  }
}
