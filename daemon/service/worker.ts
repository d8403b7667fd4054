import type { Readiness } from '../../shared/api/activity.js';
import { messageOf } from '../../shared/errors.js';
import type { Logger } from '../../shared/logging/logger.js';
import { type Clock, sleep } from '../../shared/util/clock.js';
import type { JobHooks } from '../builder/build-run.js';
import type { BuildResult, Job, ResultOf } from '../builder/job.js';
import { logClosingLine, logFor } from '../builder/log/target-log.js';
import { type JobRunner, openRunner } from '../builder/runner.js';
import { RedisWorker } from '../queue/redis-worker.js';
import { SharedSlots } from '../queue/shared-slots.js';
import { HeartbeatSender, serviceName } from './heartbeat.js';
import { type ServiceOptions, withServiceContext } from './service-context.js';
import { finishBuilds } from './shutdown.js';

/** How often a worker checks its engine and the server. While one is down, it checks three times as often. */
const HEALTH_CHECK_MS = 15_000;
/** A worker reports the readiness of its best architecture. */
const BEST_FIRST: Readiness[] = ['ready', 'starting', 'failing'];

/** Runs jobs from Redis until it is told to stop. It takes none while its engine or the server is down. */
export function runWorker(options: ServiceOptions & { config: { queue_url: string } }): Promise<void> {
  const { config, log, signals } = options;
  return withServiceContext('worker', options, Number.POSITIVE_INFINITY, async (context) => {
    const { host, client, cleanUp } = context;
    const { clock } = host;
    const runner = await openRunner({ ...context, isService: true });
    cleanUp.add(() => runner.close());

    /** What the last health check of each architecture found: empty if all is well. */
    const problems = new Map<string, string>();
    const readinessOf = (arch: string): Readiness => {
      const problem = problems.get(arch);
      if (problem === '') return 'ready';
      return problem === undefined || runner.isMakingFirstImage(arch) ? 'starting' : 'failing';
    };
    const slots = new SharedSlots(config.max_concurrent_builds);
    const queues = config.arch.map((arch) => ({
      arch,
      worker: new RedisWorker({
        ...{ url: config.queue_url, arch, slots, clock, log },
        lockDuration: config.queue_lock_duration * 1000,
        worker: serviceName(host),
        workerId: host.owner,
        runner: loggingResults(runner, log, clock),
        readiness: () => readinessOf(arch),
        isEmulated: () => runner.emulationOf(arch).status !== undefined,
      }),
    }));
    const workers = queues.map(({ worker }) => worker);
    const heartbeat = new HeartbeatSender(host, client, () => {
      const all = queues.map(({ arch, worker }) => (worker.isCutOff ? 'failing' : readinessOf(arch)));
      const readiness = BEST_FIRST.find((one) => all.includes(one));
      return { role: 'worker', ...runner.capacity(), readiness };
    });
    cleanUp.add(() => heartbeat.close(), ...workers.map((worker) => () => worker.close()));

    // Each architecture has its own loop, since one may spend many minutes on its first builder image.
    const serve = async ({ arch, worker }: (typeof queues)[number]): Promise<void> => {
      const checkServer = async (): Promise<void> => {
        await client.detectDialect(signals.drain);
        // Making the first image takes minutes, and `vieter status` should show the worker meanwhile.
        if (problems.get(arch) !== '') heartbeat.beat();
      };
      while (!signals.drain.aborted) {
        const checks = [runner.checkReady(arch, signals.drain), checkServer()];
        const found = await Promise.all(checks).then(() => '', messageOf);
        if (signals.drain.aborted) break;
        if (found !== problems.get(arch)) {
          if (found) log.error(`Taking no jobs${queues.length > 1 ? ` for ${arch}` : ''}. ${found}`);
          else log.info(`Taking jobs for ${arch}, ${slots.size} at a time`);
          heartbeat.beat();
        }
        problems.set(arch, found);
        worker.accept(!found);
        await sleep(clock, found ? HEALTH_CHECK_MS / 3 : HEALTH_CHECK_MS, signals.drain).catch(() => {});
      }
      worker.accept(false);
    };
    await Promise.all(queues.map(serve));

    const builds = {
      get running(): number {
        return slots.used;
      },
      interrupt(): void {
        for (const worker of workers) worker.interrupt();
      },
      idle: async (): Promise<void> => void (await Promise.all(workers.map((worker) => worker.idle()))),
    };
    await finishBuilds(builds, config.shutdown_grace * 1000, signals.cancel, host);
  });
}

/** Logs each build's result on the worker too, so that its log can be read without the daemon's. */
function loggingResults(runner: JobRunner, log: Logger, clock: Clock): JobRunner {
  return {
    async run<J extends Job>(job: J, signal: AbortSignal, hooks?: JobHooks): Promise<ResultOf<J>> {
      const start = clock.elapsed();
      const result = await runner.run(job, signal, hooks);
      if (job.kind === 'build' && !(result as BuildResult).needsOrder)
        logClosingLine(logFor(log, job.target, job.arch), result as BuildResult, clock.elapsed() - start);
      return result;
    },
  };
}
