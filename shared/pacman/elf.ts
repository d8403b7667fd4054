import { LONGEST_SONAME } from './libraries.js';
import type { TarEntry } from './tar-reader.js';

// Reads the DT_NEEDED entries of an ELF file in an archive, which can only be read forward. The file is
// untrusted: whatever is malformed counts as needing nothing.

const MAGIC = 0x7f454c46;
const HEADER_BYTES = 64;
const [PT_LOAD, PT_DYNAMIC] = [1, 2];
const [DT_NULL, DT_NEEDED, DT_STRTAB] = [0, 1, 5];
/** The names usually lie near the file's start, before the table that points to them. This much is kept. */
const KEPT_BYTES = 4 * 1024 ** 2;
const LARGEST_DYNAMIC_BYTES = 64 * 1024;
const LARGEST_STRINGS_BYTES = 32 * 1024 ** 2;

type ReadAt = TarEntry['readAt'];

/** The names or, if the reader had passed them already, their offsets for `readNames` in a second pass. */
export type Needed = { names: string[] } | { offsets: number[] };

export async function readNeeded(file: Pick<TarEntry, 'readAt'>): Promise<Needed> {
  const header = await file.readAt(0, HEADER_BYTES);
  if (header?.length !== HEADER_BYTES || header.readUInt32BE() !== MAGIC) return { names: [] };
  const kept = Buffer.concat([header, (await file.readAt(HEADER_BYTES, KEPT_BYTES)) ?? Buffer.alloc(0)]);
  const readAt: ReadAt = async (offset, count) => {
    if (offset >= kept.length) return await file.readAt(offset, count);
    const rest = offset + count - kept.length;
    const more = rest > 0 && (await file.readAt(kept.length, rest));
    if (more === undefined) return undefined;
    return more ? Buffer.concat([kept.subarray(offset), more]) : kept.subarray(offset, offset + count);
  };
  try {
    const offsets = await findNames(kept, readAt);
    const names = await readNames({ readAt }, offsets);
    return names ? { names } : { offsets };
  } catch (error) {
    if (error instanceof RangeError) return { names: [] };
    throw error;
  }
}

/** Undefined if the reader has passed them. */
export async function readNames(
  file: Pick<TarEntry, 'readAt'>,
  offsets: number[],
): Promise<string[] | undefined> {
  const first = Math.min(...offsets);
  const span = Math.max(...offsets) - first + LONGEST_SONAME + 1;
  if (offsets.length === 0 || span > LARGEST_STRINGS_BYTES) return [];
  const strings = await file.readAt(first, span);
  return (
    strings &&
    offsets.flatMap((offset) => {
      const bytes = strings.subarray(offset - first, offset - first + LONGEST_SONAME + 1);
      const end = bytes.indexOf(0);
      return end > 0 ? [bytes.toString('utf8', 0, end)] : [];
    })
  );
}

/** The offsets in the file of the names that it needs. A read past the end of a table throws a RangeError. */
async function findNames(start: Buffer, readAt: ReadAt): Promise<number[]> {
  const [wordBytes, isLittle] = [start[4] === 2 ? 8 : 4, start[5] === 1];
  const number = (bytes: Buffer, at: number, size = wordBytes): number => {
    if (size === 8) return Number(isLittle ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at));
    return isLittle ? bytes.readUIntLE(at, size) : bytes.readUIntBE(at, size);
  };

  // The positions of e_phoff, e_phentsize, e_phnum, p_offset, p_vaddr and p_filesz follow from the word size.
  const table = number(start, 24 + wordBytes);
  const [entryBytes, count] = [number(start, 30 + 3 * wordBytes, 2), number(start, 32 + 3 * wordBytes, 2)];
  const segments = Array.from({ length: count }, (_, index) => {
    const at = table + index * entryBytes;
    return {
      type: number(start, at, 4),
      offset: number(start, at + wordBytes),
      address: number(start, at + 2 * wordBytes),
      size: number(start, at + 4 * wordBytes),
    };
  });
  const dynamic = segments.find(({ type }) => type === PT_DYNAMIC);
  const entries = dynamic && (await readAt(dynamic.offset, Math.min(dynamic.size, LARGEST_DYNAMIC_BYTES)));
  if (!entries) return [];

  const needed: number[] = [];
  let strings = -1;
  for (let at = 0; at + 2 * wordBytes <= entries.length; at += 2 * wordBytes) {
    const [tag, value] = [number(entries, at), number(entries, at + wordBytes)];
    if (tag === DT_NULL) break;
    if (tag === DT_NEEDED) needed.push(value);
    if (tag === DT_STRTAB) strings = value;
  }
  const holder = segments.find(
    ({ type, address, size }) => type === PT_LOAD && strings >= address && strings < address + size,
  );
  return holder ? needed.map((offset) => holder.offset + strings - holder.address + offset) : [];
}
