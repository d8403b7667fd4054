import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { inRepoOrder, readDistribution } from '../../../shared/verify/distribution.js';
import { factsOf, type Package } from '../../../shared/verify/facts.js';
import { hashPaths } from '../../../shared/verify/path-hashes.js';
import type { HashedPackage } from '../../../shared/verify/shared-files.js';
import { SyncDatabase } from '../../../shared/verify/sync-database.js';

/** One read serves many packages, since a read for each of thousands is slow. */
const BLOCK_BYTES = 256 * 1024;

// The file has the hashes of each package's paths, then the packages as a JSON list, and last the offset of that
// list. For Arch the hashes take tens of megabytes, so they stay on disk.

const OFFSET_BYTES = 6;
const WRITE_BYTES = 1024 ** 2;

interface Entry extends Package {
  rank: number;
  /** Where its hashes lie in the file. */
  start: number;
  end: number;
}

/** Turns the archive of databases at `from` into an index at `to`. Resolves to the number of packages. */
export async function indexDistribution({ from, to }: { from: string; to: string }): Promise<number> {
  const file = await open(to, 'w');
  try {
    const entries: string[] = [];
    const unwritten: Uint8Array[] = [];
    let [start, written] = [0, 0];
    for await (const one of readDistribution(from)) {
      const { name, version, repo, rank, files, hasFiles } = one;
      const hashes = hashPaths(files);
      const end = start + hashes.length;
      const facts = factsOf(one, hasFiles ? files : undefined);
      entries.push(JSON.stringify({ ...facts, name, version, repo, rank, start, end } satisfies Entry));
      unwritten.push(hashes);
      start = end;
      if (end - written < WRITE_BYTES) continue;
      await file.writeFile(Buffer.concat(unwritten.splice(0)));
      written = end;
    }
    const offset = Buffer.alloc(OFFSET_BYTES);
    offset.writeUIntLE(start, 0, OFFSET_BYTES);
    await file.writeFile(Buffer.concat([...unwritten, Buffer.from(`[${entries.join(',')}]`), offset]));
    await file.sync();
    return entries.length;
  } finally {
    await file.close();
  }
}

/** The distribution's packages for one architecture. */
export class DistributionIndex {
  static #last: { stamp: string; index: DistributionIndex } | undefined;
  /** In the order of pacman.conf. */
  readonly databases: SyncDatabase[];
  readonly #entries: Entry[];
  readonly #path: string;

  /** Undefined if the file is absent or damaged. A thread keeps the one that it read last. */
  static open(path: string): DistributionIndex | undefined {
    try {
      const { ino, mtimeMs } = statSync(path);
      const stamp = `${path} ${ino} ${mtimeMs}`;
      if (DistributionIndex.#last?.stamp !== stamp)
        DistributionIndex.#last = { stamp, index: new DistributionIndex(path) };
      return DistributionIndex.#last.index;
    } catch {
      return undefined;
    }
  }

  constructor(path: string) {
    const file = openSync(path, 'r');
    try {
      const end = fstatSync(file).size - OFFSET_BYTES;
      const start = readRange(file, end, end + OFFSET_BYTES).readUIntLE(0, OFFSET_BYTES);
      this.#entries = JSON.parse(readRange(file, start, end).toString());
    } finally {
      closeSync(file);
    }
    this.databases = inRepoOrder(this.#entries).map((packages) => new SyncDatabase(packages));
    this.#path = path;
  }

  /** The packages with their hashes: all of them, or those that have one of `names`. */
  *hashed(names?: Set<string>): Generator<HashedPackage> {
    const file = openSync(this.#path, 'r');
    try {
      let [block, at]: [Buffer, number] = [Buffer.alloc(0), 0];
      for (const entry of this.#entries) {
        const { name, start, end } = entry;
        if (names && !names.has(name)) continue;
        if (start < at || end > at + block.length)
          [block, at] = [readRange(file, start, Math.max(end, start + BLOCK_BYTES)), start];
        yield [entry, block.subarray(start - at, end - at)];
      }
    } finally {
      closeSync(file);
    }
  }
}

function readRange(file: number, start: number, end: number): Buffer {
  const bytes = Buffer.allocUnsafe(end - start);
  return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, start));
}
