import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { LRUCache } from 'lru-cache';
import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import { noteGarbage } from '../../../shared/util/heap.js';
import { plural } from '../../../shared/util/text.js';
import type { State } from '../store/state.js';
import type { ArchiveStore } from './archive-store.js';
import type { DatabaseKind, Snapshot } from './databases.js';
import type { SigningKey } from './signing-key.js';

/** A client follows a redirect at once, so a snapshot need not wait long for it. */
const PINNED = { ttl: 60_000, maxSize: 64 * 1024 ** 2 };
/** A client asks for the signature only after its download, however slow. Each takes some 300 bytes. */
const MOST_DATABASE_SIGNATURES = 4096;

/** Signatures of packages, which are stored, and of databases, which are made when asked for. */
export class Signatures {
  readonly #ofDatabases = new LRUCache<string, Promise<Buffer>>({ max: MOST_DATABASE_SIGNATURES });
  readonly #pinned = new LRUCache<string, Snapshot>({
    ...PINNED,
    ttlAutopurge: true,
    sizeCalculation: ({ body }) => body.length,
  });
  readonly #underWay = new Map<string, Promise<Buffer>>();
  readonly #closing = new AbortController();
  readonly key: SigningKey;
  readonly #state: State;
  readonly #archives: ArchiveStore;

  constructor(key: SigningKey, state: State, archives: ArchiveStore) {
    this.key = key;
    this.#state = state;
    this.#archives = archives;
  }

  async signFile(path: string): Promise<Buffer> {
    const file = createReadStream(path);
    // By default the web stream would read ahead by as many chunks as `file` does bytes.
    const chunks = Readable.toWeb(file, { strategy: { highWaterMark: 1 } });
    file.on('data', (chunk) => noteGarbage(chunk as Buffer));
    const stop = (): void => void file.destroy(new Error('the server is stopping'));
    this.#closing.signal.addEventListener('abort', stop);
    try {
      return await this.key.sign(chunks);
    } finally {
      this.#closing.signal.removeEventListener('abort', stop);
      file.destroy();
    }
  }

  /** Keeps the first signature by this key, since a client may have it. Ignores a file that has gone. */
  record(sha256: string, signature: Buffer): void {
    this.#state.run(
      `INSERT INTO signatures SELECT sha256, :id, :signature FROM archives WHERE sha256 = :sha256
       ON CONFLICT DO UPDATE SET key_id = :id, signature = :signature WHERE key_id != :id`,
      { sha256, signature, id: this.key.id },
    );
  }

  /** Signs the package now if it is from before the key. */
  async ofPackage(sha256: string): Promise<Buffer> {
    const sql = 'SELECT signature FROM signatures WHERE sha256 = ? AND key_id = ?';
    const known = this.#state.column<Buffer>(sql, sha256, this.key.id)[0] ?? this.#underWay.get(sha256);
    if (known) return known;
    const signing = this.signFile(this.#archives.pathOf(sha256));
    this.#underWay.set(sha256, signing);
    try {
      const signature = await signing;
      this.#state.withoutSync(() => this.record(sha256, signature));
      return signature;
    } finally {
      this.#underWay.delete(sha256);
    }
  }

  /** Signs all that is from before the key. The largest go first: pacman would not wait for those. */
  async signBacklog(log: Logger): Promise<void> {
    const backlog = this.#state.column<string>(
      `SELECT sha256 FROM archives LEFT JOIN signatures USING (sha256) WHERE key_id IS NOT ? ORDER BY size DESC`,
      this.key.id,
    );
    let signed = 0;
    for (const sha256 of backlog) {
      try {
        await this.ofPackage(sha256);
        signed++;
      } catch (error) {
        if (!this.#closing.signal.aborted) log.warn(`Cannot sign a stored package: ${messageOf(error)}`);
      }
      if (this.#closing.signal.aborted) return;
    }
    if (signed > 0) log.info(`Signed ${plural(signed, 'package')} from before this signing_key`);
  }

  /** Signs a snapshot, once. The signature can then be had by its revision after the database has moved on. */
  ofDatabase({ revision, body }: Snapshot, kind: DatabaseKind): Promise<Buffer> {
    const name = `${revision}.${kind}`;
    let signature = this.#ofDatabases.get(name);
    if (!signature) {
      signature = this.key.sign(body);
      this.#ofDatabases.set(name, signature);
      signature.catch(() => this.#ofDatabases.delete(name));
    }
    return signature;
  }

  ofRevision(revision: string, kind: DatabaseKind): Promise<Buffer> | undefined {
    return this.#ofDatabases.get(`${revision}.${kind}`);
  }

  /** Holds a snapshot for a client that is being sent to it. */
  pin(snapshot: Snapshot, kind: DatabaseKind): void {
    this.#pinned.set(`${snapshot.revision}.${kind}`, snapshot);
  }

  findPinned(revision: string, kind: DatabaseKind): Snapshot | undefined {
    return this.#pinned.get(`${revision}.${kind}`);
  }

  close(): void {
    this.#closing.abort();
    this.#pinned.clear();
  }
}
