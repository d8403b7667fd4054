import type { Readiness } from '../../shared/api/activity.js';
import { messageOf } from '../../shared/errors.js';
import type { Logger } from '../../shared/logging/logger.js';
import { type Clock, sleep } from '../../shared/util/clock.js';
import type { BuildResult, Job, ResultOf } from '../builder/job.js';
import { logClosingLine, logFor } from '../builder/log/target-log.js';
import { type JobRunner, openRunner } from '../builder/runner.js';
import { RedisWorker } from '../queue/redis-worker.js';
import { HeartbeatSender, serviceName } from './heartbeat.js';
import { type ServiceOptions, withServiceContext } from './service-context.js';
import { finishBuilds } from './shutdown.js';

/** How often a worker checks its engine and the server. While one is down, it checks three times as often. */
const HEALTH_CHECK_MS = 15_000;

/** Runs jobs from Redis until it is told to stop. It takes none while its engine or the server is down. */
export function runWorker(options: ServiceOptions & { config: { queue_url: string } }): Promise<void> {
  const { config, log, signals } = options;
  return withServiceContext('worker', options, Number.POSITIVE_INFINITY, async (context) => {
    const { host, client, cleanUp } = context;
    const { clock } = host;
    const runner = await openRunner({ ...context, isService: true });
    cleanUp.add(() => runner.close());

    /** What the last health check found: empty if all is well, and undefined until the first one ends. */
    let problem: string | undefined;
    const readiness = (): Readiness => {
      if (problem === '') return 'ready';
      return problem === undefined || runner.isMakingFirstImage ? 'starting' : 'failing';
    };
    const worker = new RedisWorker({
      url: config.queue_url,
      arch: config.arch,
      concurrency: config.max_concurrent_builds,
      lockDuration: config.queue_lock_duration * 1000,
      worker: serviceName(host),
      workerId: host.owner,
      runner: loggingResults(runner, log, clock),
      readiness,
      clock,
      log,
    });
    const heartbeat = new HeartbeatSender(host, client, () => ({
      role: 'worker',
      ...runner.capacity(),
      readiness: worker.isCutOff ? 'failing' : readiness(),
      targets: [],
    }));
    cleanUp.add(
      () => heartbeat.close(),
      () => worker.close(),
    );

    const checkServer = async (): Promise<void> => {
      await client.detectDialect(signals.drain);
      // Making the first image takes minutes, and `vieter status` should show the worker meanwhile.
      if (problem !== '') heartbeat.beat();
    };
    while (!signals.drain.aborted) {
      const found = await Promise.all([runner.checkReady(signals.drain), checkServer()]).then(
        () => '',
        messageOf,
      );
      if (signals.drain.aborted) break;
      if (found !== problem) {
        if (found) log.error(`Taking no jobs. ${found}`);
        else log.info(`Taking jobs for ${config.arch}, ${config.max_concurrent_builds} at a time`);
        heartbeat.beat();
      }
      problem = found;
      worker.accept(!found);
      await sleep(clock, found ? HEALTH_CHECK_MS / 3 : HEALTH_CHECK_MS, signals.drain).catch(() => {});
    }

    worker.accept(false);
    await finishBuilds(worker, config.shutdown_grace * 1000, signals.cancel, host);
  });
}

/** Logs each build's result on the worker too, so that its log can be read without the daemon's. */
function loggingResults(runner: JobRunner, log: Logger, clock: Clock): JobRunner {
  return {
    async run<J extends Job>(
      job: J,
      signal: AbortSignal,
      beforePublish?: () => Promise<void>,
    ): Promise<ResultOf<J>> {
      const start = clock.elapsed();
      const result = await runner.run(job, signal, beforePublish);
      if (job.kind === 'build')
        logClosingLine(logFor(log, job.target, job.arch), result as BuildResult, clock.elapsed() - start);
      return result;
    },
  };
}
