import type { ServerResponse } from 'node:http';
import { readUpTo } from '../../../shared/util/streams.js';
import { formatSize } from '../../../shared/util/text.js';
import { Refusal } from '../refusal.js';
import { readBody } from './upload.js';

/** A whole body, for a route whose limit is its own and not `max_upload_size`. */
export async function readSmallBody(response: ServerResponse, limit: number): Promise<Buffer> {
  const isTooLarge = Number(response.req.headers['content-length']) > limit;
  const body = isTooLarge ? undefined : await readUpTo(readBody(response, Number.POSITIVE_INFINITY), limit);
  if (!body)
    throw new Refusal(413, `The body is larger than the ${formatSize(limit)} that this route takes.`);
  return body;
}

/** Aborts when the answer is sent, or its client has left. */
export function whenGone(response: ServerResponse): AbortSignal {
  const controller = new AbortController();
  if (response.destroyed) controller.abort();
  response.once('close', () => controller.abort());
  return controller.signal;
}
