import { type FileHandle, open } from 'node:fs/promises';
import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { type Selection, select, type Validators } from './conditions.js';

export interface FileHeaders extends Omit<Validators, 'size'> {
  type: string;
}

/** Large reads keep the thread pool's overhead small. A download holds two buffers of this size. */
const CHUNK_BYTES = 512 * 1024;

export function sendBuffer(response: ServerResponse, body: Buffer, headers: FileHeaders): void {
  const { start, end } = sendHead(response, headers, body.length);
  response.end(end - start === body.length ? body : body.subarray(start, end));
}

/** The file is opened first, so the download continues if the file is deleted meanwhile. */
export async function sendFile(response: ServerResponse, path: string, headers: FileHeaders): Promise<void> {
  const file = await open(path, 'r');
  try {
    const { start, end } = sendHead(response, headers, (await file.stat()).size);
    if (response.req.method !== 'HEAD') await copy(file, response, start, end);
    response.end();
  } finally {
    await file.close();
  }
}

function sendHead(response: ServerResponse, { tag, modified, type }: FileHeaders, size: number): Selection {
  const selection = select(response.req.headers, { tag, modified, size });
  const { status, start, end } = selection;
  // The content behind any name can change, so caches must always revalidate.
  const headers: OutgoingHttpHeaders = { etag: `"${tag}"`, 'cache-control': 'no-cache' };
  if (modified !== undefined) headers['last-modified'] = httpDate(modified);
  if (status !== 304) {
    headers['content-type'] = type;
    headers['content-length'] = end - start;
    headers['accept-ranges'] = 'bytes';
    if (type.startsWith('text/')) headers['x-content-type-options'] = 'nosniff';
  }
  if (status === 206) headers['content-range'] = `bytes ${start}-${end - 1}/${size}`;
  if (status === 416) headers['content-range'] = `bytes */${size}`;
  response.writeHead(status, headers);
  return selection;
}

let lastDate = { seconds: Number.NaN, text: '' };

/** Caches the last result, since formatting is slow and most requests are for the same database. */
function httpDate(seconds: number): string {
  if (seconds !== lastDate.seconds) lastDate = { seconds, text: new Date(seconds * 1000).toUTCString() };
  return lastDate.text;
}

/** Reads into one buffer while the other is sent. A read stream would allocate a buffer for each chunk. */
async function copy(file: FileHandle, response: ServerResponse, start: number, end: number): Promise<void> {
  const chunkBytes = Math.min(CHUNK_BYTES, end - start);
  let [next, last] = [Buffer.allocUnsafe(chunkBytes), Buffer.allocUnsafe(chunkBytes)];
  let sent: Promise<unknown> | undefined;
  let wake = (): void => {};
  // A write to a closed connection may never call back.
  response.once('close', () => wake());
  for (let position = start; position < end; [next, last] = [last, next]) {
    const { bytesRead } = await file.read(next, 0, Math.min(chunkBytes, end - position), position);
    if (bytesRead === 0) throw new Error('A stored file became shorter while it was being sent');
    await sent;
    if (response.destroyed) return;
    const chunk = next.subarray(0, bytesRead);
    sent = new Promise<void>((resolve) => {
      wake = resolve;
      response.write(chunk, () => resolve());
    });
    position += bytesRead;
  }
}
