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

test('anything else passes as it is', async () => {
  for (const text of ['', 'ab', 'plain text']) {
    expect(await unpack(inChunks(Buffer.from(text), 3))).toEqual({ extension: '', bytes: Buffer.from(text) });
  }
});
