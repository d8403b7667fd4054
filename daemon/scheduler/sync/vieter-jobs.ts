import { z } from 'zod';
import { unlessAbsent } from '../../../shared/api/answers.js';
import type { ApiClient } from '../../../shared/api/client.js';
import type { BuildDefaults, QueuedJob } from '../../../shared/api/types.js';
import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import { type Clock, sleep } from '../../../shared/util/clock.js';

/** All that are due are taken at once, so that they are built in the order of their dependencies. */
const MOST_JOBS = 100_000;

/** Vieter 0.5 has no `timeout`. */
const pollAnswer = z.array(
  z.object({
    target_id: z.number().int(),
    force: z.boolean().default(false),
    base_image: z.string().optional(),
    timeout: z.number().optional(),
  }),
);

type JobRequest = Omit<QueuedJob, 'id'>;

interface VieterJobsContext {
  client: ApiClient;
  clock: Clock;
  log: Logger;
  archs(): string[];
  refreshTargets(): Promise<void>;
  /** Stores a request, or returns false if there is no such target. */
  request(job: JobRequest): boolean;
  /** Each job has the server's settings. */
  onDefaults(defaults: BuildDefaults): void;
}

/** Takes jobs from the queue of Vieter 0.5 and 0.6, which has those that were asked for and the scheduled ones. */
export class VieterJobs {
  readonly #context: VieterJobsContext;
  /** The server forgets a job as it gives it out, so a job stays here until the scheduler has it. */
  #taken: JobRequest[] = [];

  constructor(context: VieterJobsContext) {
    this.#context = context;
  }

  /** Whether the server has such a queue. This takes no job. */
  async exists(arch: string, signal: AbortSignal): Promise<boolean> {
    return (await this.#poll(arch, 0, signal)) !== undefined;
  }

  async take(signal: AbortSignal): Promise<void> {
    const { archs, log, refreshTargets, request, onDefaults } = this.#context;
    try {
      for (const arch of archs()) {
        for (const job of (await this.#poll(arch, MOST_JOBS, signal)) ?? []) {
          this.#taken.push({ target_id: job.target_id, arch, force: job.force });
          onDefaults({ base_image: job.base_image, default_build_timeout: job.timeout });
        }
      }
      // A job may be for a target that was added or edited a moment ago.
      if (this.#taken.length > 0) await refreshTargets();
    } finally {
      this.#taken = this.#taken.filter((job) => !request(job));
    }
    for (const { target_id, arch } of this.#taken.splice(0))
      log.warn(`Dropped a job for target ${target_id}, which is gone or does not list ${arch}`);
  }

  /** Takes jobs every `interval` milliseconds, until `signal` aborts. */
  async follow(interval: number, signal: AbortSignal): Promise<void> {
    const { clock, log } = this.#context;
    while (!signal.aborted) {
      // The poller of targets already reports an outage.
      await this.take(signal).catch((error: unknown) =>
        log.debug(`Cannot poll for jobs: ${messageOf(error)}`),
      );
      await sleep(clock, interval, signal).catch(() => {});
    }
  }

  async #poll(
    arch: string,
    max: number,
    signal: AbortSignal,
  ): Promise<z.output<typeof pollAnswer> | undefined> {
    const { client } = this.#context;
    if (client.lastDialect !== 'v1') return undefined;
    const answer = await unlessAbsent(client.call('GET', '/api/v1/jobs/poll', { arch, max }, { signal }));
    return answer === undefined ? undefined : pollAnswer.parse(answer);
  }
}
