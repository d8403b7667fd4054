import type { Readiness } from '../../shared/api/activity.js';
import type { DaemonConfig } from '../../shared/config/keys/daemon.js';
import type { Connection } from '../../shared/config/local-farm.js';
import { messageOf } from '../../shared/errors.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { StopSignals } from '../../shared/util/abort.js';
import { type Clock, sleep, systemClock } from '../../shared/util/clock.js';
import { withFooting } from '../build/footing.js';
import type { BuildResult, Job, ResultOf } from '../build/job.js';
import { nameOf, Pulse } from '../build/pulse.js';
import { type JobRunner, openRunner } from '../build/runner.js';
import { logClosingLine, logFor } from '../build/target-log.js';
import type { Engine } from '../engine/engine.js';
import { RedisWorker } from './redis-worker.js';
import { windDown } from './stopping.js';

/** How often a worker checks its engine and the server. While one is away, it checks three times as often. */
const HEALTH_CHECK_MS = 15_000;

export interface WorkerServiceOptions {
  config: DaemonConfig & { queue_url: string };
  connection: Connection;
  log: Logger;
  signals: StopSignals;
  clock?: Clock;
  engine?: Engine;
}

/** Runs jobs from Redis until it is told to stop. It takes none while its engine or the server is away. */
export function runWorker(options: WorkerServiceOptions): Promise<void> {
  const { config, connection, log, signals, clock = systemClock, engine } = options;
  return withFooting(
    'worker',
    { config, clock, log, engine, patience: Number.POSITIVE_INFINITY },
    connection,
    async (footing) => {
      const { site, client, cleanUp } = footing;
      const runner = await openRunner({ ...footing, lasting: true });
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
        worker: nameOf(site),
        workerId: site.owner,
        runner: loggingResults(runner, log, clock),
        readiness,
        clock,
        log,
      });
      const pulse = new Pulse(site, client, () => ({
        role: 'worker',
        ...runner.vitals(),
        readiness: worker.isCutOff ? 'failing' : readiness(),
        targets: [],
      }));
      cleanUp.add(
        () => pulse.close(),
        () => worker.close(),
      );

      const checkServer = async (): Promise<void> => {
        await client.detectDialect(signals.drain);
        // Making the first image takes minutes, and `vieter status` should show the worker meanwhile.
        if (problem !== '') pulse.beat();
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
          pulse.beat();
        }
        problem = found;
        worker.accept(!found);
        await sleep(clock, found ? HEALTH_CHECK_MS / 3 : HEALTH_CHECK_MS, signals.drain).catch(() => {});
      }

      worker.accept(false);
      await windDown(worker, config.shutdown_grace * 1000, signals.cancel, site);
    },
  );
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
