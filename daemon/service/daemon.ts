import { join } from 'node:path';
import { Aur } from '../../shared/aur/rpc.js';
import { type RetryOptions, retry } from '../../shared/retry.js';
import { whenAborted } from '../../shared/util/abort.js';
import type { OpenQueue } from '../queue/queue.js';
import type { FinishedRun } from '../scheduler/arch-scheduler.js';
import { AurIndex } from '../scheduler/aur/aur-index.js';
import { GitRemoteCache } from '../scheduler/changes/remote-cache.js';
import { type ContextFor, Scheduler } from '../scheduler/scheduler.js';
import { StateStore } from '../scheduler/state/state-store.js';
import { ServerRepoIndex } from '../scheduler/sync/repo-index.js';
import { RequestFeed } from '../scheduler/sync/request-feed.js';
import { SummarySender } from '../scheduler/sync/summary-sender.js';
import { TargetPoller } from '../scheduler/sync/target-poller.js';
import { HeartbeatSender } from './heartbeat.js';
import { type ServiceContext, type ServiceOptions, withServiceContext } from './service-context.js';
import { finishBuilds } from './shutdown.js';

/** How long a one-off run waits for a server, an engine or a worker that is down. */
const ONCE_RETRY_FOR_MS = 10_000;

/** Follows the schedules until it is told to stop. */
export function runDaemon(options: ServiceOptions): Promise<void> {
  return withDaemon(options, true, (daemon) => daemon.serve());
}

/** Runs every target once, and gives the last run of each. One that was interrupted before its build has none. */
export function runOnce(options: ServiceOptions): Promise<FinishedRun[]> {
  return withDaemon(options, false, (daemon) => daemon.once());
}

function withDaemon<T>(
  options: ServiceOptions,
  isService: boolean,
  work: (daemon: Daemon) => Promise<T>,
): Promise<T> {
  const retryFor = isService ? Number.POSITIVE_INFINITY : ONCE_RETRY_FOR_MS;
  return withServiceContext('cron', options, retryFor, async (context) => {
    const store = new StateStore(join(context.host.folder, 'state.sqlite'), options.log);
    context.cleanUp.add(() => store.close());
    const queue = await openQueue(context, options.config.queue_url, isService);
    context.cleanUp.add(() => queue.close());
    return await work(new Daemon({ ...options, ...context, store, queue }));
  });
}

/** Imports only the queue that is used, since one loads BullMQ and the other dockerode. */
async function openQueue(
  context: ServiceContext,
  url: string | undefined,
  isService: boolean,
): Promise<OpenQueue> {
  if (url) return new (await import('../queue/redis-queue.js')).RedisQueue({ ...context.host, url });
  return await (await import('../queue/local-queue.js')).openLocalQueue({ ...context, isService });
}

interface Parts extends ServiceOptions, ServiceContext {
  store: StateStore;
  queue: OpenQueue;
}

/** Connects the scheduler to the server, the queue and the stop signals. */
class Daemon {
  readonly #parts: Parts;
  readonly #scheduler: Scheduler;
  readonly #poller: TargetPoller;
  readonly #requests: RequestFeed;
  readonly #heartbeat: HeartbeatSender;
  readonly #retryOptions: RetryOptions;
  /** Only a one-off run collects these. */
  #finished: Map<string, FinishedRun> | undefined;

  constructor(parts: Parts) {
    const { config, host, client, store, queue, logUploader, log, signals } = parts;
    const { clock, retryFor } = host;
    const onError = ({ message }: Error): void => log.warn(`Waiting for the server. ${message}`);
    this.#parts = parts;
    this.#retryOptions = { clock, retryFor, signal: signals.drain, onError };
    const signal = signals.drain;
    const pace = <T>(url: string, send: () => Promise<T>): Promise<T> =>
      host.remotes.limiter.request({ url, signal, cost: 1 }, send);
    const aur = new AurIndex(new Aur(config.aur_url, { clock, signal, pace }), log, signal);
    parts.cleanUp.add(() => aur.rpc.close());
    const contextFor: ContextFor = (arch) => ({
      ...{ arch, config, clock, log, store, queue, aur },
      repoIndex: new ServerRepoIndex(client, arch, this.#retryOptions),
      newRemoteCache: (signal) => new GitRemoteCache(host.remotes, host.scratch, signal),
      report: (report) => logUploader.send(report),
      serverKnowsOwners: () => client.lastDialect === 'vieter-ts',
    });
    const scheduler = new Scheduler(config.queue_url ? undefined : config.arch, contextFor, {
      onChange: () => this.#heartbeat.beat(),
      onFinish: (finished) => this.#finished?.set(`${finished.arch}/${finished.target.id}`, finished),
    });
    this.#scheduler = scheduler;
    this.#poller = new TargetPoller({ client, clock, log, onTargets: (list) => scheduler.setTargets(list) });
    this.#requests = new RequestFeed({
      ...{ client, clock, log },
      refreshTargets: () => this.#poller.poll(signals.drain),
      request: (job) => scheduler.request(job),
      cancel: (id, arch) => scheduler.cancel(id, arch),
    });
    const summaries = new SummarySender(client);
    this.#heartbeat = new HeartbeatSender(
      host,
      client,
      () => ({
        role: 'cron',
        ...queue.capacity(),
        targets: scheduler.activity(),
      }),
      (signal) => summaries.send(scheduler.targets(), signal),
    );
  }

  async serve(): Promise<void> {
    const { config, signals, log } = this.#parts;
    log.info(
      config.queue_url
        ? 'Scheduling every architecture, for workers to build'
        : `Building for ${config.arch}, ${config.max_concurrent_builds} at a time`,
    );
    this.#scheduler.followSchedule();
    this.#heartbeat.beat();
    await Promise.all([
      this.#poller.repeat(config.api_update_frequency * 60_000, signals.drain),
      this.#requests.follow(signals.drain),
      whenAborted(signals.drain).then(() => this.#stop()),
    ]);
  }

  async once(): Promise<FinishedRun[]> {
    const { drain } = this.#parts.signals;
    this.#finished = new Map();
    // Reading the requests fetches the targets too, but only our own server has requests to read.
    await retry(
      async () => (await this.#requests.read(0, drain)) || this.#poller.poll(drain),
      this.#retryOptions,
    );
    this.#scheduler.runAll();
    await Promise.race([this.#scheduler.idle(), whenAborted(drain)]);
    await this.#stop();
    return [...this.#finished.values()].sort(
      (a, b) => a.target.id - b.target.id || a.arch.localeCompare(b.arch),
    );
  }

  async #stop(): Promise<void> {
    const { config, signals, host } = this.#parts;
    this.#scheduler.drain();
    // Builds on workers go on without the daemon, so there is nothing to wait for.
    const grace = config.queue_url ? 0 : config.shutdown_grace * 1000;
    await finishBuilds(this.#scheduler, grace, signals.cancel, host);
    await this.#heartbeat.close();
  }
}
