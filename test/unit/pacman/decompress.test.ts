import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ArchiveError } from '../../../shared/pacman/archive-error.js';
import { decompress } from '../../../shared/pacman/decompress.js';
import { COMPRESSORS, inChunks } from '../../support/packages.js';

const TEXT = Buffer.from('A line that repeats.\n'.repeat(30_000));
/** `yes 'A line that repeats.' | head -n 30000 | bzip2` */
const BZIP2 = Buffer.from(
  'QlpoOTFBWSZTWcZQMEgBX4/VgAAQQAEgACJlXAAwAPgCAAAQAAApVT0Jph6poKJK2CiSsCiSvoUSVgUSVwFElfgokrYKJK8CiSvQokrAokrkKJKwKJK8CiSsCiSuQokrQUSVuFElYFElaCiSvgUSV/F3JFOFCQxlAwSA',
  'base64',
);

async function unpack(source) {
  const { extension, chunks } = await decompress(source);
  const parts = [];
  for await (const chunk of chunks) parts.push(Buffer.from(chunk));
  return { extension, bytes: Buffer.concat(parts) };
}

describe.each(['.zst', '.xz', '.gz', '.bz2'])('%s', async (extension) => {
  const packed = extension === '.bz2' ? BZIP2 : await COMPRESSORS[extension](TEXT);
  const runs = { numRuns: 12 };

  test('is known by content, and joined streams read as one, however they are chunked', () =>
    fc.assert(
      fc.asyncProperty(fc.integer({ min: 1, max: packed.length * 2 }), async (size) => {
        const result = await unpack(inChunks(Buffer.concat([packed, packed]), size));
        expect(result.extension).toBe(extension);
        expect(result.bytes.equals(Buffer.concat([TEXT, TEXT]))).toBe(true);
      }),
      { ...runs, examples: [[1], [packed.length - 1], [packed.length], [packed.length + 1]] },
    ));

  test('is refused when cut off, in the first stream or the second', () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 6, max: packed.length - 1 }),
        fc.boolean(),
        async (length, isSecond) => {
          const cut = Buffer.concat([...(isSecond ? [packed] : []), packed.subarray(0, length)]);
          await expect(unpack(inChunks(cut))).rejects.toThrow(ArchiveError);
        },
      ),
      {
        ...runs,
        examples: [
          [packed.length - 1, false],
          [packed.length - 1, true],
        ],
      },
    ));

  test('never gives other bytes when damaged', () =>
    fc.assert(
      fc.asyncProperty(fc.integer({ min: 6, max: packed.length - 1 }), fc.nat(7), async (at, bit) => {
        const damaged = Buffer.from(packed);
        damaged[at] ^= 1 << bit;
        const result = await unpack(inChunks(damaged)).catch((error) => error);
        expect(result instanceof ArchiveError || result.bytes.equals(TEXT)).toBe(true);
      }),
      runs,
    ));

  test("passes on the source's own failure, and closes a source that is left early", async () => {
    const failure = new Error('connection reset');
    async function* failing() {
      yield packed.subarray(0, 20);
      throw failure;
    }
    await expect(unpack(failing())).rejects.toBe(failure);

    let isClosed = false;
    async function* endless() {
      try {
        for (;;) yield packed;
      } finally {
        isClosed = true;
      }
    }
    const { chunks } = await decompress(endless());
    expect((await chunks.next()).value.length).toBeLessThanOrEqual(256 * 1024);
    await chunks.return();
    expect(isClosed).toBe(true);
  });
});

describe('zstd', () => {
  /** A frame that asks for a window of 2^`log` bytes, and has `blocks` blocks of 128 KiB of one byte. */
  const frame = (log, blocks) =>
    Buffer.from([
      ...[0x28, 0xb5, 0x2f, 0xfd, 0, (log - 10) << 3],
      ...Array.from({ length: blocks }, (_, at) => [at === blocks - 1 ? 3 : 2, 0, 0x10, 0x61]).flat(),
    ]);

  test('takes a window of 128 MiB, and refuses a larger one', async () => {
    expect((await unpack(inChunks(frame(27, 1)))).bytes.toString()).toBe('a'.repeat(128 * 1024));
    await expect(unpack(inChunks(frame(28, 1)))).rejects.toThrow('a window of over 128 MiB');
  });

  test('unpacks 256 MiB from one small chunk in a few megabytes', async () => {
    let total = 0;
    let memory = 0;
    // A stream that is left open takes the memory that the test before grew.
    await (await decompress(inChunks(frame(20, 2)))).chunks.next();
    for await (const chunk of (await decompress(inChunks(frame(20, 2048)))).chunks) {
      total += chunk.length;
      memory = Math.max(memory, chunk.buffer.byteLength);
    }
    expect(total).toBe(256 * 1024 ** 2);
    expect(memory).toBeLessThan(32 * 1024 ** 2);
  });

  test('keeps streams apart that are read at once, from chunks of any size', async () => {
    const texts = [TEXT, randomBytes(700_000), Buffer.alloc(0)];
    const results = texts.map(async (text) => unpack(inChunks(await COMPRESSORS['.zst'](text), 300_000)));
    const same = (await Promise.all(results)).map(({ bytes }, at) => bytes.equals(texts[at]));
    expect(same).toEqual([true, true, true]);
  });
});

describe('xz', async () => {
  const packed = await COMPRESSORS['.xz'](TEXT);

  /** The same stream, with a block header that asks for the dictionary size of that LZMA2 code. */
  function withDictionary(code) {
    const bytes = Buffer.from(packed);
    const header = bytes.subarray(12, 12 + (bytes[12] + 1) * 4);
    header[header.indexOf(Buffer.from([0x21, 1])) + 2] = code;
    header.writeUInt32LE(crc32(header.subarray(0, -4)), header.length - 4);
    return bytes;
  }

  test('takes dictionaries of up to 192 MiB, one after another, and refuses a larger one', async () => {
    for (const code of [28, 31, 30, 31])
      expect((await unpack(inChunks(withDictionary(code)))).bytes.equals(TEXT)).toBe(true);
    await expect(unpack(inChunks(withDictionary(32)))).rejects.toThrow('a dictionary of over 192 MiB');
  });

  test('takes padding after a stream, and nothing else', async () => {
    const followedBy = (bytes) => unpack(inChunks(Buffer.concat([packed, bytes])));
    expect((await followedBy(Buffer.alloc(8))).bytes.equals(TEXT)).toBe(true);
    await expect(followedBy(Buffer.from('not a stream at all'))).rejects.toThrow(ArchiveError);
  });
});

test('anything else passes as it is', async () => {
  for (const text of ['', 'ab', 'plain text']) {
    expect(await unpack(inChunks(Buffer.from(text), 3))).toEqual({ extension: '', bytes: Buffer.from(text) });
  }
});
