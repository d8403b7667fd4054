import { Redis, type RedisOptions } from 'ioredis';
import { codeOf, messageOf } from '../../shared/errors.js';
import { certificateAdvice } from '../../shared/http/certificates.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import { parseQueueUrl, type RedisAddress } from './redis-address.js';

const SHORTEST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 3000;
/** Redis counts as healthy again once it has rejected no command for this long. */
const RECOVERED_AFTER_MS = LONGEST_RETRY_MS + 2000;
const REPEAT_LOG_AFTER_MS = 60_000;

/** The replies of a Redis that takes no writes for now, as during a failover. The command had no effect. */
const TEMPORARY_REPLY = /\b(READONLY|UNBLOCKED|LOADING|MASTERDOWN|NOREPLICAS|OOM|MISCONF|BUSY)\b/;
/** ACLs and hosted services often deny these commands, and the queue works without them. */
const OPTIONAL_COMMANDS = ['info', 'client', 'hello'];

/** ioredis adds the command to the error of each reply. */
const commandOf = (error: Error): string => (error as { command?: { name: string } }).command?.name ?? '';

export function cannotUseRedis({ shown }: RedisAddress, cause: unknown): string {
  // Redis quotes the arguments of a command that it does not know, and those of AUTH are secret.
  const reason = messageOf(cause).replace(/,? with args beginning with.*| script: [0-9a-f]{40}.*/s, '');
  const advice = certificateAdvice(codeOf(cause) ?? '', process.env) ?? 'Check that it runs, and queue_url.';
  return `Cannot use Redis at ${shown} (${reason.trim()}). ${advice}`;
}

/** The text of INFO or, where that is denied, the version from HELLO in the same form. */
export async function serverInfo(client: Redis): Promise<string> {
  try {
    return String(await client.call('info'));
  } catch (error) {
    if (client.status === 'end') throw error;
    const hello = await client.call('hello').catch(() => []);
    const fields = Array.isArray(hello) ? hello : [];
    return fields.includes('version') ? `redis_version:${fields[fields.indexOf('version') + 1]}` : '';
  }
}

/**
 * All of one process's sockets to Redis. A command waits out an outage and does not fail.
 *
 * BullMQ repeats a rejected command with no pause. So a socket on which Redis rejects one is closed, and
 * opened again after a growing delay. That slows BullMQ down, and finds the new primary after a failover.
 */
export class RedisConnection {
  readonly #address: RedisAddress;
  readonly #clock: Clock;
  readonly #log: Logger;
  readonly #clients: Redis[] = [];
  /** When the present series of rejected commands began, and when the last one came. */
  #rejections: { first: number; last: number } | undefined;
  #lastError: Error | undefined;
  #loggedAt = Number.NEGATIVE_INFINITY;
  #closed = false;

  /** Throws a UsageError if `url` is malformed. It does not connect yet. */
  constructor({ url, clock, log }: { url: string; clock: Clock; log: Logger }) {
    this.#address = parseQueueUrl(url);
    this.#clock = clock;
    this.#log = log;
  }

  /** The socket for ordinary commands. BullMQ duplicates it for those that block. */
  get client(): Redis {
    return this.#clients[0] ?? this.#connect({});
  }

  /** Whether Redis has lately rejected a command. */
  get isRejecting(): boolean {
    return this.#clock.elapsed() - (this.#rejections?.last ?? Number.NEGATIVE_INFINITY) < RECOVERED_AFTER_MS;
  }

  /** A message for when Redis gives no answer, with the cause if one is known. */
  describeFailure(): string {
    const isCurrent = this.isRejecting || this.client.status !== 'ready';
    return cannotUseRedis(this.#address, (isCurrent && this.#lastError) || 'no answer');
  }

  /** Logs an error. Every socket reports an outage at every retry, so most go to the debug level. */
  readonly report = (error: Error): void => {
    // BullMQ also reports lost locks and removed jobs, which the worker deals with itself.
    const isExpected = this.#closed || /\block\b|Missing key/i.test(error.message);
    const isQuiet = isExpected || this.#clock.elapsed() - this.#loggedAt < REPEAT_LOG_AFTER_MS;
    if (!isExpected) this.#lastError = error;
    if (!isQuiet) this.#loggedAt = this.#clock.elapsed();
    this.#log[isQuiet ? 'debug' : 'error'](cannotUseRedis(this.#address, error));
  };

  /** Waits a limited time for `work`, which closes BullMQ's objects, and then drops every socket. */
  async close(limit: number, work: Promise<unknown>): Promise<void> {
    this.#closed = true;
    await this.within(limit, work);
    // Disconnecting a client that has ended would keep the process alive for two seconds.
    for (const client of this.#clients) if (client.status !== 'end') client.disconnect();
  }

  /** The answer to `request`, or undefined if it fails or takes over `limit` milliseconds. */
  within<T>(limit: number, request: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve) => {
      const cancel = this.#clock.after(limit, () => resolve(undefined));
      request.then(resolve, () => resolve(undefined)).finally(cancel);
    });
  }

  #connect(overrides: RedisOptions): Redis {
    const client: Redis = new Redis(this.#address.url, {
      ...this.#address.options,
      connectionName: overrides.connectionName,
      maxRetriesPerRequest: null,
      keepAlive: 15_000,
      // The ready check needs INFO. Without it, a Redis that is still starting answers LOADING.
      enableReadyCheck: false,
      retryStrategy: (retries) => (this.#closed ? null : this.#retryDelay(retries)),
      reconnectOnError: (error) => {
        if (error.message.startsWith('NOSCRIPT') || OPTIONAL_COMMANDS.includes(commandOf(error)))
          return false;
        this.#noteRejection(error);
        // ioredis reconnects on both answers. On 2 it then sends the command again, and on 1 it fails it.
        return TEMPORARY_REPLY.test(error.message) ? 2 : 1;
      },
    });
    client.on('error', (error: Error) => {
      if (commandOf(error) !== 'select') return this.report(error);
      // ioredis would go on in database 0, which may be another farm's.
      this.#noteRejection(error);
      client.disconnect(true);
    });
    this.#clients.push(client);
    // BullMQ calls these three. If INFO or CLIENT SETNAME fails, it never uses the socket again.
    return Object.assign(client, {
      duplicate: (options: RedisOptions = {}) => this.#connect(options),
      info: () => serverInfo(client),
      client: (...args: string[]) => client.call('client', ...args).catch(() => ''),
    });
  }

  #noteRejection(error: Error): void {
    const now = this.#clock.elapsed();
    this.#rejections = { first: this.isRejecting ? (this.#rejections?.first ?? now) : now, last: now };
    this.report(error);
  }

  /** ioredis resets `retries` at each handshake, so for rejections the delay grows with how long they have lasted. */
  #retryDelay(retries: number): number {
    const { first = 0, last = 0 } = (this.isRejecting && this.#rejections) || {};
    return Math.min(LONGEST_RETRY_MS, Math.max(retries * SHORTEST_RETRY_MS, last - first));
  }
}
