import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';

export function decode(source: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  // A failure reaches the caller through the stream that it reads.
  return pipeline(source, createGunzip({ chunkSize: 128 * 1024 }), () => {});
}
