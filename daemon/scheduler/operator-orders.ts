import type { JobChanges } from '../../shared/api/activity.js';
import { unlessAbsent } from '../../shared/api/answers.js';
import type { ApiClient } from '../../shared/api/client.js';
import type { QueuedJob } from '../../shared/api/types.js';
import { messageOf } from '../../shared/errors.js';
import { backOff, PassingFault } from '../../shared/faults.js';
import type { Logger } from '../../shared/logging/logger.js';
import { type Clock, sleep } from '../../shared/util/clock.js';

/** Under the 60 s of silence after which nginx, and our own client, give up. */
const WAIT_SECONDS = 50;
/** How often to look whether the poller has found our server. It costs no request. */
const DIALECT_LOOK_MS = 60_000;

export interface OrderTaker {
  /** Fetches the list of targets. */
  refresh(): Promise<void>;
  /** False if the job is for another daemon. */
  build(job: QueuedJob): boolean;
  cancel(targetId: number, arch: string): void;
}

/** Waits on our server for what operators ask of the farm, until `signal` aborts. */
export async function takeOrders(
  client: ApiClient,
  taker: OrderTaker,
  { clock, log, signal }: { clock: Clock; log: Logger; signal: AbortSignal },
): Promise<void> {
  let cursor = '';
  let targets = '';
  let failures = 0;
  /** Taken, and still listed because the acknowledgement was lost. */
  const taken = new Set<number>();

  while (!signal.aborted) {
    try {
      if ((await client.dialect(signal)) !== 'vieter-ts') {
        await sleep(clock, DIALECT_LOOK_MS, signal);
        continue;
      }
      const changes = await client.call<JobChanges>(
        'GET',
        '/api/v1/jobs/changes',
        { cursor, wait: WAIT_SECONDS },
        { signal },
      );
      // A job may be for a target that was added a moment ago.
      if (changes.targets !== targets) await taker.refresh();
      ({ cursor, targets } = changes);

      for (const { target_id, arch } of changes.cancels) taker.cancel(target_id, arch);
      const mine = changes.jobs.filter((job) => taken.has(job.id) || taker.build(job));
      for (const { id } of mine) taken.add(id);
      for (const { id } of mine) {
        await unlessAbsent(client.call('DELETE', `/api/v1/jobs/queue/${id}`, {}, { signal }));
        taken.delete(id);
      }
      failures = 0;
    } catch (error) {
      // The poller reports an outage; once is enough.
      log.debug(`Cannot wait for orders: ${messageOf(error)}`);
      const asked = error instanceof PassingFault ? error.retryAfter : 0;
      await sleep(clock, Math.max(asked, backOff(++failures, 500, 10_000)), signal).catch(() => {});
    }
  }
}
