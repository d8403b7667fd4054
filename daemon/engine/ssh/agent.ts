import { Agent, type ClientRequest } from 'node:http';
import type { Duplex } from 'node:stream';
import { SshConnection } from './connection.js';
import type { SshTarget } from './target.js';

/** Long enough to span the gaps between a build's steps. */
const IDLE_MS = 30_000;

/** Sends HTTP requests through ssh. A login is slow, so a connection is kept for the next request. */
export class SshAgent extends Agent {
  readonly #target: SshTarget;
  readonly #idleTimers = new WeakMap<Duplex, NodeJS.Timeout>();

  constructor(target: SshTarget) {
    super({ keepAlive: true });
    this.#target = target;
  }

  override createConnection(): Duplex {
    return new SshConnection(this.#target);
  }

  override keepSocketAlive(connection: SshConnection): boolean {
    connection.unref();
    this.#idleTimers.set(connection, setTimeout(() => connection.destroy(), IDLE_MS).unref());
    return true;
  }

  override reuseSocket(connection: SshConnection, request: ClientRequest): void {
    clearTimeout(this.#idleTimers.get(connection));
    // This calls `ref`, and removes the error listener that the connection had while it was idle.
    super.reuseSocket(connection, request);
  }
}
