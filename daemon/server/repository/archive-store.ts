import { createHash, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { makeConfiguredFolder, removeTree, syncPath } from '../../../shared/util/files.js';
import { archivesIn } from '../store/layout.js';
import type { State } from '../store/state.js';
import type { Inspection, ReceivedFile, StoredFacts } from './inspect.js';

const BATCH = { bytes: 1024 ** 2, chunks: 64 };

/**
 * Stores package files under their checksums, so that no name from a client becomes a path, and an `any`
 * package is stored once. Calls of `store` and `collect` must not overlap.
 */
export class ArchiveStore {
  readonly #stored: string;
  readonly #incoming: string;
  /** The folder `#stored`. It stays open because each publish syncs it. */
  #folder: FileHandle | undefined;
  readonly #state: State;
  readonly #pkgDir: string;

  constructor(state: State, pkgDir: string) {
    this.#state = state;
    this.#pkgDir = pkgDir;
    this.#stored = archivesIn(pkgDir);
    this.#incoming = join(this.#stored, 'incoming');
  }

  async open(): Promise<void> {
    await makeConfiguredFolder(this.#stored, 'pkg_dir');
    await removeTree(this.#incoming);
    await makeConfiguredFolder(this.#incoming, 'pkg_dir');
    await syncPath(this.#pkgDir);
    this.#folder = await open(this.#stored, 'r');
  }

  async close(): Promise<void> {
    await this.#folder?.close();
  }

  pathOf(sha256: string): string {
    return join(this.#stored, sha256);
  }

  /** Saves `content` in a temporary file until `use` ends. `use` may read the file while `flush` syncs it. */
  async receive<T>(
    content: AsyncIterable<Buffer>,
    use: (upload: ReceivedFile, flush: () => Promise<void>) => Promise<T>,
  ): Promise<T> {
    const path = join(this.#incoming, randomUUID());
    const handle = await open(path, 'wx');
    try {
      const hash = createHash('sha256');
      let size = 0;
      for await (const batch of inBatches(content)) {
        const written = writeAll(handle, batch);
        for (const chunk of batch) hash.update(chunk);
        size += sizeOf(batch);
        await written;
      }
      return await use({ path, size, sha256: hash.digest('hex') }, () =>
        handle.sync().then(() => handle.close()),
      );
    } finally {
      await Promise.all([handle.close(), existsSync(path) && rm(path, { force: true })]);
    }
  }

  /** Moves a flushed upload into the store. `collect` removes it unless something then refers to it. */
  async store({ path, sha256 }: ReceivedFile): Promise<void> {
    this.#state.withoutSync(() => this.#state.run('INSERT OR IGNORE INTO loose_archives VALUES (?)', sha256));
    await rename(path, this.pathOf(sha256));
    await this.#folder?.sync();
  }

  record({ sha256, size }: ReceivedFile, { info: { arch, description }, entry, facts }: Inspection): void {
    const sql = 'INSERT OR IGNORE INTO archives VALUES (?, ?, ?, ?, ?, ?, ?)';
    this.#state.run(sql, sha256, size, arch, description, entry.desc, entry.dbMember, entry.filesMember);
    this.recordFacts(facts);
  }

  recordFacts({ sha256, facts, path_hashes }: StoredFacts): void {
    // The library may bind an empty array as NULL.
    const sql =
      "INSERT OR IGNORE INTO package_facts SELECT sha256, ?, coalesce(?, x'') FROM archives WHERE sha256 = ?";
    this.#state.run(sql, facts, path_hashes, sha256);
  }

  /** Deletes the files in `loose_archives` that nothing published or staged needs. Unknown files are never deleted. */
  async collect(): Promise<void> {
    const loose = this.#state.all<{ sha256: string; isNeeded: number }>(
      `SELECT sha256, EXISTS (SELECT 1 FROM releases WHERE sha256 = loose.sha256 AND state != 'gone')
         OR sha256 IN (SELECT sha256 FROM staged_files UNION ALL SELECT sha256 FROM set_uploads) AS isNeeded
       FROM loose_archives AS loose`,
    );
    if (loose.length === 0) return;
    const unneeded = loose.filter(({ isNeeded }) => !isNeeded);
    for (const { sha256 } of unneeded) await rm(this.pathOf(sha256), { force: true });
    this.#state.withoutSync(() => {
      for (const { sha256 } of unneeded) this.#state.run('DELETE FROM archives WHERE sha256 = ?', sha256);
      for (const { sha256 } of loose) this.#state.run('DELETE FROM loose_archives WHERE sha256 = ?', sha256);
    });
  }
}

const sizeOf = (chunks: Buffer[]): number => chunks.reduce((sum, { length }) => sum + length, 0);

/** Groups chunks, since each write costs a trip to the thread pool. */
async function* inBatches(content: AsyncIterable<Buffer>): AsyncGenerator<Buffer[]> {
  const batch: Buffer[] = [];
  for await (const chunk of content) {
    batch.push(chunk);
    if (batch.length === BATCH.chunks || sizeOf(batch) >= BATCH.bytes) yield batch.splice(0);
  }
  if (batch.length > 0) yield batch;
}

async function writeAll(handle: FileHandle, chunks: Buffer[]): Promise<void> {
  const { bytesWritten } = await handle.writev(chunks);
  // A full disk first causes a short write. Writing the rest brings out the error.
  if (bytesWritten < sizeOf(chunks)) await handle.writeFile(Buffer.concat(chunks).subarray(bytesWritten));
}
