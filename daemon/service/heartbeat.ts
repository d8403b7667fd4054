import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import {
  HEARTBEAT_SECONDS,
  type Heartbeat,
  type HeartbeatAnswer,
  type Standby,
  type TargetActivity,
} from '../../shared/api/activity.js';
import type { ApiClient } from '../../shared/api/client.js';
import { messageOf } from '../../shared/errors.js';
import { projectVersion } from '../../shared/util/project.js';
import type { BuildHost } from '../builder/build-context.js';

const SHORTEST_GAP_MS = 200;
const SEND_DEADLINE_MS = 3000;

type Status = Omit<Heartbeat, 'name' | 'version' | 'stopped' | 'targets' | 'targets_id'>;

interface TargetReports {
  list(): TargetActivity[];
  /** Runs after each list that arrived, within the same deadline. */
  sendMore?(signal: AbortSignal): Promise<void>;
}

/** What `vieter status` and the pages call this process. */
export const serviceName = ({ config }: BuildHost): string => config.name ?? hostname();

/** Tells our server that this process is running, and what it is doing. Only an agent's start waits for it. */
export class HeartbeatSender {
  /** Called with each answer: the architectures to leave to other daemons. */
  onStandby: (standby: Standby[]) => void = () => {};
  readonly #host: BuildHost;
  readonly #client: ApiClient;
  readonly #read: () => Status;
  readonly #targets: TargetReports;
  /** The id of the list of targets as it is now, and that of the one that the server is known to have. */
  #listId = randomUUID();
  #listedId: string | undefined;
  #cancelTimer: (() => void) | undefined;
  #sending: Promise<void> = Promise.resolve();
  #soon = false;
  #gap = SHORTEST_GAP_MS;
  #closed = false;

  constructor(
    host: BuildHost,
    client: ApiClient,
    read: () => Status,
    targets: TargetReports = { list: () => [] },
  ) {
    this.#host = host;
    this.#client = client;
    this.#read = read;
    this.#targets = targets;
  }

  /** Sends a heartbeat shortly, and then regularly. Call it whenever a target has changed. */
  beat(): void {
    if (this.#soon) return;
    this.#listId = randomUUID();
    if (this.#closed) return;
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
    // Listing thousands of targets twice a minute would be most of an idle daemon's work, and its server's.
    const isListed = this.#listedId === this.#listId;
    const heartbeat: Heartbeat = {
      ...this.#read(),
      name: serviceName(this.#host),
      version: projectVersion(),
      stopped: this.#closed,
      targets: isListed ? undefined : this.#targets.list(),
      targets_id: this.#listId,
    };
    // A heartbeat after a change lists every target, so a large farm sends them less often.
    if (heartbeat.targets) this.#gap = Math.max(SHORTEST_GAP_MS, heartbeat.targets.length / 2);
    const signal = AbortSignal.timeout(SEND_DEADLINE_MS + this.#gap);
    this.#listedId = undefined;
    try {
      if (this.#client.lastDialect !== 'vieter-ts') return;
      const options = {
        body: JSON.stringify(heartbeat),
        headers: { 'Content-Type': 'application/json' },
        signal,
      };
      const path = `/api/v1/daemons/${this.#host.owner}`;
      const answer = await this.#client.call<HeartbeatAnswer | ''>('PUT', path, {}, options);
      const { standby, targets_id }: HeartbeatAnswer = answer || { standby: [] };
      if (!this.#closed) this.onStandby(standby);
      if (!isListed) await this.#targets.sendMore?.(signal);
      else if (targets_id !== heartbeat.targets_id) this.beat();
      this.#listedId = targets_id;
    } catch (error) {
      this.#host.log.debug(`The server missed a heartbeat: ${messageOf(error)}`);
    }
  }
}
