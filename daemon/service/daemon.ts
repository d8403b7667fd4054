import { join } from 'node:path';
import { listStaging } from '../../shared/api/staging.js';
import { proposeDependency } from '../../shared/api/targets.js';
import type { ServerInfo, Target } from '../../shared/api/types.js';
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
import { VieterJobs } from '../scheduler/sync/vieter-jobs.js';
import { HeartbeatSender } from './heartbeat.js';
import { ServerDefaults } from './server-defaults.js';
import { type ServiceContext, type ServiceOptions, withServiceContext } from './service-context.js';
import { finishBuilds } from './shutdown.js';
import { standbyLogger } from './standby.js';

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
    // An agent makes its builder image when a job needs it, since the server may name the base.
    const queue = await openQueue(context, options.config.queue_url, isService && !options.isAgent);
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
  readonly #vieterJobs: VieterJobs;
  /** Only an agent has these. */
  readonly #defaults: ServerDefaults | undefined;
  readonly #heartbeat: HeartbeatSender;
  readonly #retryOptions: RetryOptions;
  #hasNotedNoStaging = false;
  /** Only a one-off run collects these. */
  #finished: Map<string, FinishedRun> | undefined;

  constructor(parts: Parts) {
    const { config, host, client, store, queue, logUploader, log, signals, isAgent, givenKeys = [] } = parts;
    const { clock, retryFor } = host;
    const onError = ({ message }: Error): void => log.warn(`Waiting for the server. ${message}`);
    this.#parts = parts;
    this.#retryOptions = { clock, retryFor, signal: signals.drain, onError };
    const signal = signals.drain;
    const pace = <T>(url: string, send: () => Promise<T>): Promise<T> =>
      host.remotes.limiter.request({ url, signal, cost: 1 }, send);
    const aur = new AurIndex(new Aur(config.aur_url, { clock, signal, pace }), log, signal);
    parts.cleanUp.add(() => aur.rpc.close());
    this.#defaults = isAgent ? new ServerDefaults(config, givenKeys, store, log) : undefined;
    const contextFor: ContextFor = (arch) => ({
      ...{ arch, config, clock, log, store, queue, aur },
      repoIndex: new ServerRepoIndex(client, arch, this.#retryOptions, () => this.#noteNoStaging()),
      newRemoteCache: (signal) => new GitRemoteCache(host.remotes, host.scratch, signal),
      // The shell parser is loaded only for a farm that reviews.
      openGate: async (signal) =>
        new (await import('../scheduler/review/gate.js')).Gate({ host, client, aur }, signal),
      proposeDependency: (...proposal) => proposeDependency(client, ...proposal),
      report: (report) => logUploader.send(report),
      serverKnowsOwners: () => client.lastDialect === 'vieter-ts',
    });
    const scheduler = new Scheduler(config.queue_url ? undefined : config.arch, contextFor, {
      onChange: () => this.#heartbeat.beat(),
      onFinish: (finished) => this.#finished?.set(`${finished.arch}/${finished.target.id}`, finished),
    });
    this.#scheduler = scheduler;
    this.#poller = new TargetPoller({ client, clock, log, onTargets: (list) => this.#setTargets(list) });
    this.#requests = new RequestFeed({
      ...{ client, clock, log },
      refreshTargets: () => this.#poller.poll(signals.drain),
      request: (job) => scheduler.request(job),
      cancel: (id, arch) => scheduler.cancel(id, arch),
      stagingChanged: () => scheduler.noteStagingChanged(),
    });
    this.#vieterJobs = new VieterJobs({
      ...{ client, clock, log },
      archs: () => scheduler.archs,
      refreshTargets: () => this.#poller.poll(signals.drain),
      request: (job) => scheduler.request(job),
      onDefaults: (defaults) => this.#defaults?.apply(defaults),
    });
    const summaries = new SummarySender(client);
    this.#heartbeat = new HeartbeatSender(
      host,
      client,
      () => ({
        role: 'cron',
        agent: isAgent,
        ...queue.capacity(),
      }),
      { list: () => scheduler.activity(), sendMore: (signal) => summaries.send(scheduler.targets(), signal) },
    );
  }

  async serve(): Promise<void> {
    const { config, signals, log, isAgent } = this.#parts;
    log.info(
      config.queue_url
        ? 'Scheduling every architecture, for workers to build'
        : `Building for ${config.arch.join(', ')}, ${config.max_concurrent_builds} at a time`,
    );
    // An agent starts nothing until the server has said that no other daemon builds.
    if (isAgent) this.#scheduler.standBy(config.arch);
    const logStandby = standbyLogger(log);
    this.#heartbeat.onStandby = (standby) => {
      logStandby(standby);
      if (this.#scheduler.standBy(standby.map(({ arch }) => arch))) this.#requests.readAgain();
    };
    this.#scheduler.followSchedule();
    this.#heartbeat.beat();
    await Promise.all([
      this.#poller.repeat(config.api_update_frequency * 60_000, signals.drain),
      this.#requests.follow(signals.drain),
      this.#vieterJobs.follow(config.polling_frequency * 1000, signals.drain),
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
    await retry(() => this.#vieterJobs.take(drain), this.#retryOptions);
    this.#scheduler.runAll();
    await Promise.race([this.#scheduler.idle(), whenAborted(drain)]);
    await this.#stop();
    return (await this.#withFates([...this.#finished.values()])).sort(
      (a, b) => a.target.id - b.target.id || a.arch.localeCompare(b.arch),
    );
  }

  /** A build that was staged may have gone out with a later one. */
  async #withFates(runs: FinishedRun[]): Promise<FinishedRun[]> {
    const { client, signals } = this.#parts;
    if (signals.drain.aborted || !runs.some(({ result }) => result.outcome === 'staged')) return runs;
    const { sets } = await retry(() => listStaging(client, signals.drain), this.#retryOptions);
    return runs.map((run) => {
      const waits = sets.some(
        ({ arch, builds }) =>
          arch === run.arch && builds.some(({ target_id }) => target_id === run.target.id),
      );
      if (run.result.outcome !== 'staged' || waits) return run;
      return {
        ...run,
        result: { ...run.result, outcome: 'published', message: 'It went out with its set.' },
      };
    });
  }

  #noteNoStaging(): void {
    const { config, log } = this.#parts;
    if (this.#hasNotedNoStaging || !config.verify_updates) return;
    this.#hasNotedNoStaging = true;
    log.warn(
      'This server has no staging, so each build is checked alone, and a library goes out before its dependents.',
    );
  }

  async #setTargets(targets: Target[]): Promise<void> {
    this.#scheduler.setTargets(this.#defaults ? await this.#asAgent(targets, this.#defaults) : targets);
  }

  /** Takes over the server's settings, and gives the targets with the schedules that follow from them. */
  async #asAgent(targets: Target[], defaults: ServerDefaults): Promise<Target[]> {
    const { client, config, givenKeys = [], signals } = this.#parts;
    const signal = signals.drain;
    if (client.lastDialect === 'vieter-ts') {
      defaults.apply((await client.call<ServerInfo>('GET', '/api/v1/info', {}, { signal })).defaults ?? {});
      return targets.map((target) => ({ ...target, schedule: target.schedule || config.global_schedule }));
    }
    // Vieter's own server knows of no standby, and gives each job to one agent. Its queue has the scheduled
    // builds too, so the targets are paused here: they run when a job asks for them.
    this.#scheduler.standBy([]);
    const paused =
      !givenKeys.includes('global_schedule') && (await this.#vieterJobs.exists(config.arch[0], signal));
    return targets.map((target) => ({ ...target, paused }));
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
