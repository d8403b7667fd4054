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

/** A snapshot is only kept briefly, since a client follows its redirect at once. */
const PINNED = { ttl: 60_000, maxSize: 64 * 1024 ** 2 };
/** Many are kept, since a slow client asks for its signature long after the redirect. Each is 300 bytes. */
const MOST_DATABASE_SIGNATURES = 4096;

/** Package signatures are stored. Database signatures are made on demand, and cached. */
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
    // By default, the web stream would take the file's high-water mark in bytes for a number of chunks.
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

  /** Stores a signature, unless the file is gone or has one by this key, which a client may have cached. */
  record(sha256: string, signature: Buffer): void {
    this.#state.run(
      `INSERT INTO signatures SELECT sha256, :id, :signature FROM archives WHERE sha256 = :sha256
       ON CONFLICT DO UPDATE SET key_id = :id, signature = :signature WHERE key_id != :id`,
      { sha256, signature, id: this.key.id },
    );
  }

  /** Returns the stored signature, or signs the package now if this key has not signed it yet. */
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

  /**
   * Signs every package that this key has not signed. The largest go first, because pacman would time out if
   * those were signed on demand.
   */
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

  /** Signs a snapshot once. `ofRevision` still finds the signature after the database has changed. */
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

  /** Keeps a snapshot available for a client that is being redirected to it. */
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
