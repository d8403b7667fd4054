import { formatSize } from '../util/text.js';
import { ArchiveError, ArchiveLimitError, damaged } from './archive-error.js';
import { ByteReader } from './byte-reader.js';

// Lists a tar archive as libarchive, and so pacman, sees it. tar-stream can't be used: it loses the bytes of
// a name that is not UTF-8, and accepts an archive that was cut off between two entries.

export interface TarEntry {
  /** The name's bytes, one character for each (latin1). */
  path: string;
  /** Whether a pax header says that the name is UTF-8. */
  isUnicode: boolean;
  isFile: boolean;
  isExecutable: boolean;
  size: number;
  /** The content, whole in memory. Call it before asking for the next entry, or not at all. */
  read(): Promise<Buffer>;
  /** Up to `count` bytes of the content. It only reads forward, and gives undefined for a part that it has passed. */
  readAt(offset: number, count: number): Promise<Buffer | undefined>;
}

const BLOCK = 512;
/** The most that libarchive takes for a long name or a pax header. */
const LARGEST_EXTENSION = 1024 ** 2;

/**
 * Takes ustar, pax, GNU and V7 archives. After the last entry it reads the rest of `chunks`, so that
 * the decompressor checks its end. Throws as soon as a header leads past `maxBytes`.
 */
export async function* readTar(chunks: AsyncGenerator<Buffer>, maxBytes: number): AsyncGenerator<TarEntry> {
  const reader = new ByteReader(chunks);
  const tooLarge = (): Error =>
    new ArchiveLimitError(`The archive unpacks to more than the limit of ${formatSize(maxBytes)}.`);
  let pax: Map<string, string> | undefined;
  let longName: string | undefined;
  try {
    for (let end = 0; ; ) {
      const header = parseHeader(reader.takeAtOnce(end, BLOCK) ?? (await blockAt(reader, end)), end === 0);
      if (!header) break;
      const { type } = header;
      const isExtension = 'xXgLKV'.includes(type);
      const size = isExtension ? header.size : contentSize(header, pax);
      // The map of an old GNU sparse file goes on in blocks of its own.
      for (let more = header.hasSparseBlocks; more && reader.position <= maxBytes; ) {
        more = (await reader.take(BLOCK))[504] !== 0;
      }
      end = reader.position + Math.ceil(size / BLOCK) * BLOCK;
      if (end > maxBytes) throw tooLarge();

      if (isExtension) {
        if (size > LARGEST_EXTENSION) throw damaged('a header is too long');
        if (type === 'L') longName = textAt(await reader.take(size), 0, size);
        if (type === 'x' || type === 'X') pax = parsePax((await reader.take(size)).toString('latin1'));
      } else {
        const paxPath = pax?.get('GNU.sparse.name') || pax?.get('path');
        const start = reader.position;
        yield {
          path: paxPath || longName || header.path,
          isUnicode: Boolean(paxPath) && pax?.get('hdrcharset') !== 'BINARY',
          isFile: '0\x007'.includes(type),
          isExecutable: (header.mode & 0o111) !== 0,
          size,
          read: async () => Buffer.from(await reader.take(size)),
          async readAt(offset, count) {
            if (offset >= size) return Buffer.alloc(0);
            if (start + offset < reader.position) return undefined;
            await reader.skipTo(start + offset);
            return await reader.take(Math.min(count, size - offset));
          },
        };
        pax = longName = undefined;
      }
    }
    if (await reader.skipTo(maxBytes + 1)) throw tooLarge();
  } finally {
    await chunks.return(undefined);
  }
}

async function blockAt(reader: ByteReader, position: number): Promise<Buffer> {
  if (!(await reader.skipTo(position))) throw damaged('it ends inside a file');
  return reader.takeUpTo(BLOCK);
}

interface Header {
  path: string;
  type: string;
  mode: number;
  size: number;
  hasSparseBlocks: boolean;
}

/** Undefined at the archive's end mark. */
function parseHeader(block: Buffer, isFirst: boolean): Header | undefined {
  const sum = block.length === BLOCK ? byteSum(block, 0, BLOCK) : Number.NaN;
  if (sum === 0) return undefined;
  // The checksum counts its own field as spaces.
  if (sum - byteSum(block, 148, 156) + 8 * 32 !== numberAt(block, 148, 8)) {
    if (!isFirst)
      throw damaged(block.length < BLOCK ? 'it has no end mark' : 'a header has a wrong checksum');
    throw new ArchiveError('This is not a tar archive, plain or compressed with zstd, xz, gzip or bzip2.');
  }

  const name = textAt(block, 0, 100);
  // Only the POSIX format has a prefix. Its magic is "ustar" and a zero, where GNU's has a space.
  const hasPrefix = block[345] !== 0 && textAt(block, 257, 6) === 'ustar';
  const type = String.fromCharCode(block[156] as number);
  const size = numberAt(block, 124, 12);
  if (!(size >= 0)) throw damaged('a header has no valid size');
  return {
    path: hasPrefix ? `${textAt(block, 345, 155).replace(/\/$/, '')}/${name}` : name,
    type,
    mode: numberAt(block, 100, 8),
    size,
    hasSparseBlocks: type === 'S' && block[482] !== 0,
  };
}

function byteSum(block: Buffer, start: number, end: number): number {
  let sum = 0;
  // Four at a time, since this loop is a good part of a publish.
  for (let at = start; at < end; at += 4) {
    sum +=
      (block[at] as number) +
      (block[at + 1] as number) +
      (block[at + 2] as number) +
      (block[at + 3] as number);
  }
  return sum;
}

function contentSize({ type, size }: Header, pax: Map<string, string> | undefined): number {
  const given = pax?.get('size');
  if (given !== undefined && !/^\d+$/.test(given)) throw damaged('a pax header has no valid size');
  // Links, devices and folders have no content, whatever their header says. Only pax lets a hard link have some.
  if ('23456'.includes(type) || (type === '1' && !pax)) return 0;
  return given === undefined ? size : Number(given);
}

function textAt(block: Buffer, start: number, length: number): string {
  const zero = block.indexOf(0, start);
  return block.toString('latin1', start, zero < 0 ? start + length : Math.min(zero, start + length));
}

/** Octal or, with the top bit set, base 256. NaN if it is neither. */
function numberAt(block: Buffer, start: number, length: number): number {
  let [at, value] = [start, 0];
  const end = start + length;
  if (block[at] === 0x80) {
    while (++at < end) value = value * 256 + (block[at] as number);
    return value;
  }
  while (block[at] === 32 && at < end) at++;
  for (; at < end && block[at] !== 0 && block[at] !== 32; at++) {
    const digit = (block[at] as number) - 48;
    value = digit >= 0 && digit < 8 ? value * 8 + digit : Number.NaN;
  }
  return value;
}

/** Records of the form `LENGTH KEY=VALUE\n`, where the length counts the whole record. */
function parsePax(text: string): Map<string, string> {
  const records = new Map<string, string>();
  const start = /(\d+) ([^=]+)=/y;
  for (let at = 0; at < text.length; ) {
    start.lastIndex = at;
    const [, length, key] = start.exec(text) ?? [];
    at += Number(length);
    if (!key || at <= start.lastIndex || text[at - 1] !== '\n') throw damaged('a pax header is malformed');
    records.set(key, text.slice(start.lastIndex, at - 1).split('\0', 1)[0] as string);
  }
  return records;
}
