import { createHash, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { DatabaseEntry } from '../../../shared/pacman/database-writer.js';
import type { PackageInfo } from '../../../shared/pacman/pkginfo.js';
import { makeConfiguredFolder, removeTree, syncPath } from '../../../shared/util/files.js';
import type { State } from '../store/state.js';

const BATCH = { bytes: 1024 ** 2, chunks: 64 };

/** An upload in pkg_dir that is not yet part of any repo. */
export interface Upload {
  path: string;
  size: number;
  sha256: string;
}

/**
 * Package files, named by their content: no name that a client chose is ever a path, and an `any`
 * package is stored once. `place` and `collect` must not overlap.
 */
export class ArchiveStore {
  readonly #stored: string;
  readonly #incoming: string;
  /** `stored`, held open because each publish flushes it. */
  #folder: FileHandle | undefined;
  readonly #state: State;
  readonly #pkgDir: string;

  constructor(state: State, pkgDir: string) {
    this.#state = state;
    this.#pkgDir = pkgDir;
    this.#stored = join(pkgDir, 'by-sha256');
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

  /** Saves `content` for the length of `use`, which may read it while `flush` takes it to disk. */
  async receive<T>(
    content: AsyncIterable<Buffer>,
    use: (upload: Upload, flush: () => Promise<void>) => Promise<T>,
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

  /** Moves a flushed upload to its place. Unless a release then refers to it, `collect` removes it. */
  async store({ path, sha256 }: Upload): Promise<void> {
    this.#state.withoutSync(() => this.#state.run('INSERT OR IGNORE INTO loose_archives VALUES (?)', sha256));
    await rename(path, this.pathOf(sha256));
    await this.#folder?.sync();
  }

  record({ sha256, size }: Upload, { arch, description }: PackageInfo, entry: DatabaseEntry): void {
    const sql = 'INSERT OR IGNORE INTO archives VALUES (?, ?, ?, ?, ?, ?, ?)';
    this.#state.run(sql, sha256, size, arch, description, entry.desc, entry.dbMember, entry.filesMember);
  }

  /** Removes the loose files that no release needs. It never removes a file that it has no record of. */
  async collect(): Promise<void> {
    const loose = this.#state.all<{ sha256: string; isNeeded: number }>(
      `SELECT sha256, EXISTS (SELECT 1 FROM releases WHERE sha256 = loose.sha256 AND state != 'gone') AS isNeeded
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

/** Each write is a trip to the thread pool, so chunks travel together. */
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
  // A disk that fills up gives a short write first, and its error only at the next.
  if (bytesWritten < sizeOf(chunks)) await handle.writeFile(Buffer.concat(chunks).subarray(bytesWritten));
}
