import { HEARTBEAT_SECONDS, type LiveChunk } from '../../../shared/api/activity.js';
import type { ApiClient } from '../../../shared/api/client.js';
import type { Clock } from '../../../shared/util/clock.js';
import type { BuildJob } from '../job.js';

const SEND_DELAY_MS = 200;
const RETRY_DELAY_MS = 2000;
const SEND_DEADLINE_MS = 3000;
/** Past this size, the oldest unsent output is dropped from the live view. The finished log still has it. */
const LARGEST_BACKLOG_BYTES = 512 * 1024;

export interface LogWatcher {
  write(chunk: Buffer): void;
  close(): Promise<void>;
}

/** Sends a running build's output to the server for those who follow it. Nothing here can fail a build. */
export class LiveLogSender implements LogWatcher {
  readonly #job: BuildJob;
  readonly #client: ApiClient;
  readonly #clock: Clock;
  #backlog: Buffer[] = [];
  /** Where the backlog starts and ends in the whole output. */
  #start = 0;
  #end = 0;
  #cancelTimer: (() => void) | undefined;
  #idle = true;
  #sending: Promise<boolean> | undefined;
  #closed = false;

  constructor(job: BuildJob, client: ApiClient, clock: Clock) {
    this.#job = job;
    this.#client = client;
    this.#clock = clock;
  }

  write(chunk: Buffer): void {
    this.#backlog.push(chunk);
    this.#end += chunk.length;
    this.#dropBefore(this.#end - LARGEST_BACKLOG_BYTES);
    if (this.#idle) this.#sendIn(SEND_DELAY_MS);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelTimer?.();
    await this.#sending;
    await this.#send(true);
  }

  #sendIn(delay: number): void {
    this.#cancelTimer?.();
    this.#idle = delay > RETRY_DELAY_MS;
    this.#cancelTimer = this.#clock.after(delay, async () => {
      this.#idle = false;
      this.#sending = this.#send(false);
      const sent = await this.#sending;
      if (this.#closed) return;
      if (!sent) this.#sendIn(RETRY_DELAY_MS);
      else this.#sendIn(this.#end > this.#start ? SEND_DELAY_MS : HEARTBEAT_SECONDS * 1000);
    });
  }

  async #send(end: boolean): Promise<boolean> {
    const { id, target, arch } = this.#job;
    const query = { target: target.id, arch, offset: this.#start, end } satisfies LiveChunk;
    const body = Buffer.concat(this.#backlog);
    const signal = AbortSignal.timeout(SEND_DEADLINE_MS);
    try {
      if ((await this.#client.dialect(signal)) === 'vieter-ts')
        await this.#client.call('PUT', `/api/v1/live/${id}`, query, { body, signal });
      this.#dropBefore(query.offset + body.length);
      return true;
    } catch {
      return false;
    }
  }

  /** Drops the chunks that end at or before `offset`. */
  #dropBefore(offset: number): void {
    for (
      let first = this.#backlog[0];
      first && this.#start + first.length <= offset;
      first = this.#backlog[0]
    ) {
      this.#start += first.length;
      this.#backlog.shift();
    }
  }
}
