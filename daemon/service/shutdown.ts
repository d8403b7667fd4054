import type { Logger } from '../../shared/logging/logger.js';
import { whenAborted } from '../../shared/util/abort.js';
import type { Clock } from '../../shared/util/clock.js';
import { formatDuration, plural } from '../../shared/util/text.js';

/** The scheduler or a worker, as far as stopping it is concerned. */
interface Stoppable {
  readonly running: number;
  interrupt(): void;
  idle(): Promise<void>;
}

/** Waits for running builds to end. It cancels them after `grace` milliseconds, or when `cancel` aborts. */
export async function finishBuilds(
  service: Stoppable,
  grace: number,
  cancel: AbortSignal,
  { clock, log }: { clock: Clock; log: Logger },
): Promise<void> {
  if (service.running > 0 && grace > 0) {
    log.warn(
      `Stopping. Waiting up to ${formatDuration(grace)} for ${plural(service.running, 'build')}; a second signal cancels at once.`,
    );
  }
  const cancelTimer = clock.after(grace, () => service.interrupt());
  void whenAborted(cancel).then(() => service.interrupt());
  await service.idle();
  cancelTimer();
}
