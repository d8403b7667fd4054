import { open } from 'node:fs/promises';

export interface Slice {
  bytes: Buffer;
  /** The offset of `bytes` in the file. */
  start: number;
  /** The size of the whole file. */
  size: number;
}

/** Reads up to `length` bytes from `offset` or, without an offset, from the end of the file. */
export async function readSlice(path: string, length: number, offset?: number): Promise<Slice> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const start = Math.min(size, offset ?? Math.max(0, size - length));
    const buffer = Buffer.alloc(Math.min(length, size - start));
    const { bytesRead } = await file.read({ buffer, position: start });
    return { bytes: buffer.subarray(0, bytesRead), start, size };
  } finally {
    await file.close();
  }
}

/** The whole lines among a file's last `length` bytes. A single longer line is cut. */
export async function readLastLines(path: string, length: number): Promise<Slice> {
  const { bytes, start, size } = await readSlice(path, length);
  const cut = start === 0 ? 0 : bytes.subarray(0, -1).indexOf('\n') + 1;
  return { bytes: bytes.subarray(cut), start: start + cut, size };
}
