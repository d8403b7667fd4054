import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';

export function decode(source: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  // The stream reads ahead, by which time the source may have overwritten a chunk.
  async function* copies(): AsyncGenerator<Buffer> {
    for await (const chunk of source) yield Buffer.from(chunk);
  }
  // A failure reaches the caller through the stream that it reads.
  return pipeline(copies(), createGunzip({ chunkSize: 128 * 1024 }), () => {});
}
