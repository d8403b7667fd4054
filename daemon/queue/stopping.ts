import type { Logger } from '../../shared/logging/logger.js';
import { whenAborted } from '../../shared/util/abort.js';
import type { Clock } from '../../shared/util/clock.js';
import { formatDuration, plural } from '../../shared/util/text.js';

export interface Busy {
  readonly running: number;
  interrupt(): void;
  idle(): Promise<void>;
}

/** Gives running builds `grace` milliseconds, then cancels them; or does so as soon as `hurry` aborts. */
export async function windDown(
  busy: Busy,
  grace: number,
  hurry: AbortSignal,
  { clock, log }: { clock: Clock; log: Logger },
): Promise<void> {
  if (busy.running > 0 && grace > 0) {
    log.warn(
      `Stopping. Waiting up to ${formatDuration(grace)} for ${plural(busy.running, 'build')}; a second signal cancels at once.`,
    );
  }
  const cancelTimer = clock.after(grace, () => busy.interrupt());
  void whenAborted(hurry).then(() => busy.interrupt());
  await busy.idle();
  cancelTimer();
}
