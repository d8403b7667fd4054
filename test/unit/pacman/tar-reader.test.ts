import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ArchiveError, ArchiveLimitError } from '../../../shared/pacman/archive-error.js';
import { listedPath } from '../../../shared/pacman/listed-path.js';
import { readTar } from '../../../shared/pacman/tar-reader.js';
import { inChunks, makeTar } from '../../support/packages.js';

const name = fc
  .string({ unit: fc.constantFrom(...'ab/ é日=\n', 'long'.repeat(20)) })
  .map((text) => `x${text}x`);
const files = fc.array(
  fc.record({ name, content: fc.uint8Array({ maxLength: 1100, size: 'max' }).map(Buffer.from) }),
  { maxLength: 5 },
);

async function read(tar, { chunkSize = undefined, maxBytes = 1e9 } = {}) {
  const entries = [];
  for await (const entry of readTar(inChunks(tar, chunkSize), maxBytes)) {
    entries.push({ name: Buffer.from(entry.path, 'latin1').toString(), content: await entry.read() });
  }
  return entries;
}

test('reads what tar-stream writes, however it is chunked', () =>
  fc.assert(
    fc.asyncProperty(files, fc.integer({ min: 37, max: 2000 }), async (entries, chunkSize) => {
      expect(await read(await makeTar(entries), { chunkSize })).toEqual(entries);
    }),
  ));

test('refuses an archive that is cut off, between entries too', () =>
  fc.assert(
    fc.asyncProperty(files, fc.nat(), fc.constantFrom(1, 512), async (entries, place, step) => {
      const tar = await makeTar(entries);
      await expect(read(tar.subarray(0, (place * step) % (tar.length - 512)))).rejects.toThrow(ArchiveError);
    }),
  ));

test('damage gives an ArchiveError or a listing, and nothing else', () =>
  fc.assert(
    fc.asyncProperty(files, fc.nat(), fc.nat(255), async (entries, place, byte) => {
      const tar = await makeTar(entries);
      tar[place % tar.length] = byte;
      const result = await read(tar).catch((error) => error);
      expect(result instanceof ArchiveError || result.length === entries.length).toBe(true);
    }),
    { numRuns: 500 },
  ));

test('stops at the header that leads past the limit, and counts what follows the end mark', async () => {
  const tar = await makeTar([{ name: 'a', content: Buffer.alloc(10_000) }]);
  await expect(read(tar.subarray(0, 512), { maxBytes: 5000 })).rejects.toThrow(ArchiveLimitError);
  expect(await read(tar, { maxBytes: tar.length })).toHaveLength(1);
  await expect(read(Buffer.concat([tar, Buffer.alloc(1)]), { maxBytes: tar.length })).rejects.toThrow(
    ArchiveLimitError,
  );
});

test('a listed path is one line of UTF-8, whatever its bytes', () =>
  fc.assert(
    fc.property(fc.uint8Array(), fc.boolean(), (bytes, isUnicode) => {
      const listed = listedPath({ path: `usr/${Buffer.from(bytes).toString('latin1')}`, isUnicode });
      expect(new TextDecoder('utf-8', { fatal: true }).decode(Buffer.from(listed, 'latin1'))).toMatch(
        /^usr\/\P{Cc}*$/u,
      );
    }),
    { numRuns: 1000 },
  ));
