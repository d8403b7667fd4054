// A distribution has millions of paths, so files are compared by 64-bit hashes. The server stores these, so
// the function must not change. Among Arch's paths, a false match has odds of about 1 in 10^12 for each file.

const HASH_BYTES = 8;
const FILTER_MASK = 2 ** 22 - 1;

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
const filesIn = (paths: string[]): string[] => paths.filter((path) => !path.endsWith('/'));

/** The hashes of the paths that are not folders, in their order. */
export function hashPaths(paths: string[]): Uint8Array {
  const files = filesIn(paths);
  const hashes = new Uint8Array(files.length * HASH_BYTES);
  const view = viewOf(hashes);
  for (const [index, path] of files.entries()) {
    let low = 0x811c9dc5;
    let high = path.length;
    for (let at = 0; at < path.length; at++) {
      const code = path.charCodeAt(at);
      low = Math.imul(low ^ code, 0x85ebca6b);
      low ^= low >>> 15;
      high = Math.imul(high ^ code, 0xc2b2ae35) + low;
      high ^= high >>> 13;
    }
    view.setInt32(index * HASH_BYTES, low, true);
    view.setInt32(index * HASH_BYTES + 4, high, true);
  }
  return hashes;
}

/** The path whose hash is number `index` of `hashPaths(paths)`. */
export const pathAt = (paths: string[], index: number): string => filesIn(paths)[index] ?? '';

/** Holds the paths of a few packages, and finds them among those of many others. */
export class PathMatcher<T> {
  /** One bit for each value of a hash's lowest bits. It rules out nearly every path with no look-up. */
  readonly #filter = new Uint8Array((FILTER_MASK + 1) / 8);
  readonly #byLowHalf = new Map<number, { owner: T; high: number; index: number }[]>();

  add(owner: T, hashes: Uint8Array): void {
    const view = viewOf(hashes);
    for (let at = 0; at < hashes.length; at += HASH_BYTES) {
      const low = view.getInt32(at, true);
      const slot = (low & FILTER_MASK) >>> 3;
      this.#filter[slot] = (this.#filter[slot] as number) | (1 << (low & 7));
      const entries = this.#byLowHalf.get(low) ?? [];
      entries.push({ owner, high: view.getInt32(at + 4, true), index: at / HASH_BYTES });
      this.#byLowHalf.set(low, entries);
    }
  }

  /** Each owner that has one of `hashes`, with the index of one such path among its own. */
  match(hashes: Uint8Array): Map<T, number> | undefined {
    const [view, filter] = [viewOf(hashes), this.#filter];
    let found: Map<T, number> | undefined;
    for (let at = 0; at < hashes.length; at += HASH_BYTES) {
      const low = view.getInt32(at, true);
      if (((filter[(low & FILTER_MASK) >>> 3] as number) & (1 << (low & 7))) === 0) continue;
      for (const { owner, high, index } of this.#byLowHalf.get(low) ?? []) {
        if (high !== view.getInt32(at + 4, true)) continue;
        found ??= new Map();
        if (!found.has(owner)) found.set(owner, index);
      }
    }
    return found;
  }
}
