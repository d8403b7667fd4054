import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { UserError } from '../../shared/errors.js';
import type { ExecSpec } from './engine.js';

const HEADER_BYTES = 8;

/**
 * Splits Docker's framed output into its two streams. dockerode's own `demuxStream` has no
 * backpressure; this reads the next chunk only when the last one has been handled.
 */
export async function splitFrames(
  source: AsyncIterable<Buffer>,
  onOutput: ExecSpec['onOutput'],
): Promise<void> {
  let header: Buffer = Buffer.alloc(0);
  let stream: 'stdout' | 'stderr' = 'stdout';
  let left = 0;
  for await (let chunk of source) {
    while (chunk.length > 0) {
      const piece = chunk.subarray(0, left > 0 ? left : HEADER_BYTES - header.length);
      chunk = chunk.subarray(piece.length);
      if (left > 0) {
        left -= piece.length;
        onOutput(stream, piece);
        continue;
      }
      header = Buffer.concat([header, piece]);
      if (header.length < HEADER_BYTES) continue;
      stream = header[0] === 1 ? 'stdout' : 'stderr';
      left = header.readUInt32BE(4);
      header = Buffer.alloc(0);
    }
  }
}

/** Follows a pull, whose failure is an `error` record inside a 200 answer. */
export async function followProgress(source: Readable): Promise<void> {
  try {
    for await (const line of createInterface({ input: source, crlfDelay: Number.POSITIVE_INFINITY })) {
      if (line.trim() === '') continue;
      const record: { error?: string; errorDetail?: { message?: string } } = JSON.parse(line);
      const error = record.errorDetail?.message ?? record.error;
      if (error) throw new UserError(error);
    }
  } finally {
    source.destroy();
  }
}
