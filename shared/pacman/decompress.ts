import { messageOf } from '../errors.js';
import { damaged } from './archive-error.js';

type Decoder = { decode(source: AsyncIterable<Buffer>): AsyncIterable<Buffer> };

/** Each decoder is loaded when first needed. `magic` is matched against the first bytes, in hex. */
const FORMATS: { name: string; extension: string; magic: RegExp; load(): Promise<Decoder> }[] = [
  // pzstd starts with a skippable frame.
  {
    name: 'zstd',
    extension: '.zst',
    magic: /^(28b52ffd|5.2a4d18)/,
    load: () => import('./decoders/zstd.js'),
  },
  { name: 'xz', extension: '.xz', magic: /^fd377a585a00/, load: () => import('./decoders/xz.js') },
  { name: 'gzip', extension: '.gz', magic: /^1f8b08/, load: () => import('./decoders/gzip.js') },
  { name: 'bzip2', extension: '.bz2', magic: /^425a683[1-9]/, load: () => import('./decoders/bzip2.js') },
];
const MAGIC_BYTES = 6;

export interface Decompressed {
  /** What follows `.tar` in the name of such a file: `.zst`, `.xz`, `.gz`, `.bz2` or nothing. */
  extension: string;
  /** A chunk may be overwritten once the next is asked for. The source is checked only if read to its end. */
  chunks: AsyncGenerator<Buffer>;
}

/**
 * Detects the compression from the content. The source may reuse one buffer for all its chunks. Errors of the
 * source are rethrown as they are, and all others become ArchiveErrors.
 */
export async function decompress(source: AsyncIterable<Buffer>): Promise<Decompressed> {
  const iterator = source[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  while (head.length < MAGIC_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    head =
      head.length === 0 && next.value.length >= MAGIC_BYTES ? next.value : Buffer.concat([head, next.value]);
  }
  const format = FORMATS.find(({ magic }) => magic.test(head.toString('hex', 0, MAGIC_BYTES)));

  let sourceError: unknown;
  async function* input(): AsyncGenerator<Buffer> {
    yield head;
    const read = (): Promise<IteratorResult<Buffer>> =>
      iterator.next().catch((error: unknown) => {
        sourceError = error;
        throw error;
      });
    for (let next = await read(); !next.done; next = await read()) yield next.value;
  }
  async function* chunks(): AsyncGenerator<Buffer> {
    const decoder = await format?.load();
    try {
      yield* decoder ? decoder.decode(input()) : input();
    } catch (error) {
      throw sourceError ?? damaged(`its ${format?.name} stream can't be read (${messageOf(error)})`);
    } finally {
      await iterator.return?.();
    }
  }
  return { extension: format?.extension ?? '', chunks: chunks() };
}
