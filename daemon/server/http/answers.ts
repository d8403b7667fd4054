import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Envelope } from '../../../shared/api/types.js';
import { codeOf, isFullDisk, messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import { ArchiveError, ArchiveLimitError } from '../../../shared/pacman/archive-error.js';
import { truncate } from '../../../shared/util/text.js';
import { Refusal } from '../refusal.js';

export const envelope = <T>(data: T, message = ''): Envelope<T> => ({ message, data });

/** A request for a log line. The query is left out, as it may hold a URL with credentials. */
export const describeRequest = ({ method, url = '' }: IncomingMessage): string =>
  `${method} ${truncate(url.split('?', 1)[0] as string, 200)}`;

function sendRefusal(response: ServerResponse, { status, message, headers }: Refusal): void {
  const body = JSON.stringify(envelope('', message));
  response.writeHead(status, {
    ...headers,
    'content-type': 'application/json; charset=utf-8',
    'content-length': Buffer.byteLength(body),
  });
  response.end(body);
}

/** Logs a failure, and tells the client as much as it should know. */
export function sendFailure(response: ServerResponse, error: unknown, log: Logger): void {
  const refusal = asRefusal(error);
  const line = `${describeRequest(response.req)} failed (${refusal.status}): ${messageOf(error)}`;
  if (refusal.status >= 500) log.error({ stack: (error as Error | undefined)?.stack }, line);
  else if (response.req.method === 'POST' && refusal.status !== 401) log.warn(line);
  else log.debug(line);
  // Only a broken connection can tell the client that a body which has begun is not whole.
  if (response.headersSent) response.destroy();
  else sendRefusal(response, refusal);
}

function asRefusal(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof ArchiveError)
    return new Refusal(error instanceof ArchiveLimitError ? 413 : 400, error.message);
  if (isFullDisk(error)) {
    return new Refusal(
      507,
      "The server's disk is full, so nothing was changed. Free some space there, and try again.",
    );
  }
  return new Refusal(
    500,
    `The server failed (${codeOf(error) ?? 'an internal error'}). Its log has the cause.`,
  );
}

/** Aborts when the answer is sent, or its client has left. */
export function whenGone(response: ServerResponse): AbortSignal {
  const controller = new AbortController();
  if (response.destroyed) controller.abort();
  response.once('close', () => controller.abort());
  return controller.signal;
}
