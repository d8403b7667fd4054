import type { ServerResponse } from 'node:http';
import type { z } from 'zod';
import { noteGarbage } from '../../../shared/util/heap.js';
import { parseJson } from '../../../shared/util/json.js';
import { readUpTo } from '../../../shared/util/streams.js';
import { formatSize } from '../../../shared/util/text.js';
import { HttpError } from './http-error.js';

export const CUT_OFF = 'The request was cut off before its end, so nothing was stored. Send it again.';

/** Sends `100 Continue` to a client that waits for it. */
export function sendContinue(response: ServerResponse): void {
  if (response.req.httpVersion === '1.1' && response.req.headers.expect) response.writeContinue();
}

/**
 * Streams the request's body, and throws if it is cut off or too large. This sends `100 Continue`, so call it
 * after every other check.
 */
export function readBody(response: ServerResponse, maxBytes: number): AsyncIterable<Buffer> {
  const request = response.req;
  const tooLarge = new HttpError(
    413,
    `The upload is larger than the limit of ${formatSize(maxBytes)}. Raise max_upload_size on the server.`,
  );
  if (Number(request.headers['content-length']) > maxBytes) throw tooLarge;
  sendContinue(response);

  async function* chunks(): AsyncGenerator<Buffer> {
    let size = 0;
    try {
      // Keep the connection open after a failure, so that the error can be sent.
      for await (const chunk of request.iterator({ destroyOnReturn: false })) {
        size += chunk.length;
        if (size > maxBytes) throw tooLarge;
        yield chunk;
        noteGarbage(chunk);
      }
    } catch (error) {
      throw error === tooLarge ? error : new HttpError(400, CUT_OFF);
    }
    // The client now waits for the server, so the inactivity timeout must not drop it.
    response.once('timeout', () => {});
  }
  return chunks();
}

/** Reads a whole body into memory, for a route that has its own limit in place of `max_upload_size`. */
export async function readSmallBody(response: ServerResponse, limit: number): Promise<Buffer> {
  const isTooLarge = Number(response.req.headers['content-length']) > limit;
  const body = isTooLarge ? undefined : await readUpTo(readBody(response, Number.POSITIVE_INFINITY), limit);
  if (!body)
    throw new HttpError(413, `The body is larger than the ${formatSize(limit)} that this route takes.`);
  return body;
}

/** `what` says what the body must be, as in "a heartbeat". */
export async function readJsonBody<T>(
  response: ServerResponse,
  limit: number,
  schema: z.ZodType<T>,
  what: string,
): Promise<T> {
  const parsed = schema.safeParse(parseJson((await readSmallBody(response, limit)).toString()));
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues as [z.core.$ZodIssue];
  throw new HttpError(400, `The body is not ${what} (${path.join('.') || 'JSON'}: ${message}).`);
}
