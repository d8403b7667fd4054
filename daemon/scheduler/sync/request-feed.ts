import type { JobChanges } from '../../../shared/api/activity.js';
import { Refusal, unlessAbsent } from '../../../shared/api/answers.js';
import type { ApiClient } from '../../../shared/api/client.js';
import type { QueuedJob } from '../../../shared/api/types.js';
import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import { backOff, TransientError } from '../../../shared/retry.js';
import { withController } from '../../../shared/util/abort.js';
import { type Clock, sleep } from '../../../shared/util/clock.js';

/** nginx, and our own client, give up after 60 s of silence. */
const LONG_POLL_SECONDS = 50;
/** Vieter's own server has no such feed. This is how often to see whether ours has taken its place. */
const DIALECT_CHECK_MS = 60_000;

interface RequestFeedContext {
  client: ApiClient;
  clock: Clock;
  log: Logger;
  /** Fetches the list of targets. */
  refreshTargets(): Promise<void>;
  /** Stores a request, or returns false if it is for another daemon. */
  request(job: QueuedJob): boolean;
  cancel(targetId: number, arch: string): void;
  stagingChanged(): void;
}

/** Reads the builds and cancels that operators ask for on the server. */
export class RequestFeed {
  readonly #context: RequestFeedContext;
  #cursor = '';
  #targetsVersion = '';
  #stagingVersion: string | undefined;
  /** Requests that were taken, and that the server lists until our acknowledgement arrives. */
  readonly #taken = new Set<number>();
  #reading: AbortController | undefined;
  #wait = LONG_POLL_SECONDS;

  constructor(context: RequestFeedContext) {
    this.#context = context;
  }

  /** Handles the pending requests, after waiting up to `wait` seconds for one. False if the server has no feed. */
  async read(wait: number, signal: AbortSignal): Promise<boolean> {
    const { client, refreshTargets, request, cancel } = this.#context;
    if ((await client.dialect(signal)) !== 'vieter-ts') return false;
    const query = { cursor: this.#cursor, wait };
    const changes = await client.longPoll<JobChanges>('/api/v1/jobs/changes', query, signal);
    // A request may be for a target that was added a moment ago.
    if (changes.targets !== this.#targetsVersion) await refreshTargets();
    this.#cursor = changes.cursor;
    this.#targetsVersion = changes.targets;
    if (changes.staging !== this.#stagingVersion) this.#context.stagingChanged();
    this.#stagingVersion = changes.staging;

    for (const { target_id, arch } of changes.cancels) cancel(target_id, arch);
    const ours = changes.jobs.filter((job) => this.#taken.has(job.id) || request(job));
    for (const { id } of ours) this.#taken.add(id);
    for (const { id } of ours) {
      await unlessAbsent(client.call('DELETE', `/api/v1/jobs/queue/${id}`, {}, { signal }));
      this.#taken.delete(id);
    }
    return true;
  }

  /** Ends the wait for news, since requests that were left to another daemon may now be for this one. */
  readAgain(): void {
    this.#wait = 0;
    this.#reading?.abort();
  }

  /** Reads until `signal` aborts. */
  async follow(signal: AbortSignal): Promise<void> {
    const { clock, log } = this.#context;
    let failures = 0;
    while (!signal.aborted) {
      try {
        const hasFeed = await withController(signal, (reading) => {
          this.#reading = reading;
          return this.read(this.#wait, reading.signal);
        });
        if (!this.#reading?.signal.aborted) this.#wait = LONG_POLL_SECONDS;
        if (!hasFeed) await sleep(clock, DIALECT_CHECK_MS, signal);
        failures = 0;
      } catch (error) {
        // The poller of targets already reports an outage, but it works with a token of too small a scope.
        const level = error instanceof Refusal && failures === 0 ? 'error' : 'debug';
        log[level](`Cannot wait for requests: ${messageOf(error)}`);
        const asked = error instanceof TransientError ? error.retryAfter : 0;
        await sleep(clock, Math.max(asked, backOff(++failures, 500, 10_000)), signal).catch(() => {});
      }
    }
  }
}
