import { hostname } from 'node:os';
import {
  HEARTBEAT_SECONDS,
  type Heartbeat,
  type HeartbeatAnswer,
  type Standby,
} from '../../shared/api/activity.js';
import type { ApiClient } from '../../shared/api/client.js';
import { messageOf } from '../../shared/errors.js';
import { projectVersion } from '../../shared/util/project.js';
import type { BuildHost } from '../builder/build-context.js';

const SHORTEST_GAP_MS = 200;
const SEND_DEADLINE_MS = 3000;

type Status = Omit<Heartbeat, 'name' | 'version' | 'stopped'>;

/** What `vieter status` and the pages call this process. */
export const serviceName = ({ config }: BuildHost): string => config.name ?? hostname();

/** Tells our server that this process is running, and what it is doing. Only an agent's start waits for it. */
export class HeartbeatSender {
  /** Called with each answer: the architectures to leave to other daemons. */
  onStandby: (standby: Standby[]) => void = () => {};
  readonly #host: BuildHost;
  readonly #client: ApiClient;
  readonly #read: () => Status;
  readonly #sendMore: ((signal: AbortSignal) => Promise<void>) | undefined;
  #cancelTimer: (() => void) | undefined;
  #sending: Promise<void> = Promise.resolve();
  #soon = false;
  #gap = SHORTEST_GAP_MS;
  #closed = false;

  /** `sendMore` runs after each heartbeat that arrived, within the same deadline. */
  constructor(
    host: BuildHost,
    client: ApiClient,
    read: () => Status,
    sendMore?: (signal: AbortSignal) => Promise<void>,
  ) {
    this.#host = host;
    this.#client = client;
    this.#read = read;
    this.#sendMore = sendMore;
  }

  /** Sends a heartbeat shortly, and then regularly. */
  beat(): void {
    if (this.#soon || this.#closed) return;
    this.#soon = true;
    this.#sendIn(this.#gap);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelTimer?.();
    await this.#sending;
    await this.#send();
  }

  #sendIn(delay: number): void {
    this.#cancelTimer?.();
    this.#cancelTimer = this.#host.clock.after(delay, () => {
      this.#sending = this.#sending.then(async () => {
        this.#soon = false;
        await this.#send();
        if (!this.#soon && !this.#closed) this.#sendIn(HEARTBEAT_SECONDS * 1000);
      });
    });
  }

  async #send(): Promise<void> {
    const heartbeat: Heartbeat = {
      ...this.#read(),
      name: serviceName(this.#host),
      version: projectVersion(),
      stopped: this.#closed,
    };
    // Each heartbeat lists every target, so a large farm sends them less often.
    this.#gap = Math.max(SHORTEST_GAP_MS, heartbeat.targets.length / 2);
    const signal = AbortSignal.timeout(SEND_DEADLINE_MS + this.#gap);
    try {
      if (this.#client.lastDialect !== 'vieter-ts') return;
      const options = {
        body: JSON.stringify(heartbeat),
        headers: { 'Content-Type': 'application/json' },
        signal,
      };
      const path = `/api/v1/daemons/${this.#host.owner}`;
      const answer = await this.#client.call<HeartbeatAnswer>('PUT', path, {}, options);
      if (!this.#closed) this.onStandby(answer ? answer.standby : []);
      await this.#sendMore?.(signal);
    } catch (error) {
      this.#host.log.debug(`The server missed a heartbeat: ${messageOf(error)}`);
    }
  }
}
