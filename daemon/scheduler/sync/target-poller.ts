import type { ApiClient, Dialect } from '../../../shared/api/client.js';
import { allTargets } from '../../../shared/api/targets.js';
import type { Target } from '../../../shared/api/types.js';
import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import { backOff, TransientError } from '../../../shared/retry.js';
import { type Clock, sleep } from '../../../shared/util/clock.js';
import { formatDuration, plural } from '../../../shared/util/text.js';

const DIALECT_NAMES: Record<Dialect, string> = {
  'vieter-ts': 'vieter-ts',
  v1: 'Vieter 0.4 or later',
  '0.3': 'Vieter 0.3',
};
const LONGEST_RETRY_MS = 60_000;

interface TargetPollerContext {
  client: ApiClient;
  clock: Clock;
  log: Logger;
  onTargets(targets: Target[]): void | Promise<void>;
}

/** Fetches the server's list of targets. A poll that fails changes nothing. */
export class TargetPoller {
  #announced: Dialect | undefined;
  readonly #context: TargetPollerContext;
  #last: Promise<unknown> = Promise.resolve();

  constructor(context: TargetPollerContext) {
    this.#context = context;
  }

  /** Polls take turns, so that an old list never replaces a newer one. */
  poll(signal: AbortSignal): Promise<void> {
    const { client, log, onTargets } = this.#context;
    const poll = this.#last.then(async () => {
      const dialect = await client.detectDialect(signal);
      const targets = await allTargets(client, signal);
      const level = dialect === this.#announced ? 'debug' : 'info';
      log[level](
        `${client.address} is ${DIALECT_NAMES[dialect]}, and has ${plural(targets.length, 'target')}`,
      );
      this.#announced = dialect;
      await onTargets(targets);
    });
    this.#last = poll.catch(() => {});
    return poll;
  }

  /** Polls every `interval` milliseconds, and sooner after a failure, until `signal` aborts. */
  async repeat(interval: number, signal: AbortSignal): Promise<void> {
    const { clock, log } = this.#context;
    let failures = 0;
    let lastMessage = '';
    while (!signal.aborted) {
      let wait = interval;
      try {
        await this.poll(signal);
        if (failures > 0) log.warn('The server answers again');
        failures = 0;
        lastMessage = '';
      } catch (error) {
        if (signal.aborted) return;
        wait = Math.max(
          backOff(++failures, 1000, LONGEST_RETRY_MS),
          error instanceof TransientError ? error.retryAfter : 0,
        );
        const message = messageOf(error);
        log[message === lastMessage ? 'debug' : 'error'](
          `Cannot poll for targets; trying again in ${formatDuration(wait)}. ${message}`,
        );
        lastMessage = message;
      }
      await sleep(clock, wait, signal).catch(() => {});
    }
  }
}
