import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Envelope } from '../../../shared/api/types.js';
import { codeOf, isFullDisk, messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import { ArchiveError, ArchiveLimitError } from '../../../shared/pacman/archive-error.js';
import { truncate } from '../../../shared/util/text.js';
import { HttpError } from './http-error.js';

const DISK_FULL = "The server's disk is full, so nothing was changed. Free some space there, and try again.";

export const envelope = <T>(data: T, message = ''): Envelope<T> => ({ message, data });

/** Describes a request for the log. The query is left out, as it may hold a URL with credentials. */
export const describeRequest = ({ method, url = '' }: IncomingMessage): string =>
  `${method} ${truncate(url.split('?', 1)[0] as string, 200)}`;

function sendError(response: ServerResponse, { status, message, headers }: HttpError): void {
  const body = JSON.stringify(envelope('', message));
  response.writeHead(status, {
    ...headers,
    'content-type': 'application/json; charset=utf-8',
    'content-length': Buffer.byteLength(body),
  });
  response.end(body);
}

/** Logs a failure and answers it. The details of an unexpected error go only to the log. */
export function sendFailure(response: ServerResponse, error: unknown, log: Logger): void {
  const httpError = asHttpError(error);
  const line = `${describeRequest(response.req)} failed (${httpError.status}): ${messageOf(error)}`;
  if (httpError.status >= 500) log.error({ stack: (error as Error | undefined)?.stack }, line);
  else if (response.req.method === 'POST' && httpError.status !== 401) log.warn(line);
  else log.debug(line);
  // Once the headers are out, breaking the connection is the only way to signal an incomplete body.
  if (response.headersSent) response.destroy();
  else sendError(response, httpError);
}

function asHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (error instanceof ArchiveError)
    return new HttpError(error instanceof ArchiveLimitError ? 413 : 400, error.message);
  if (isFullDisk(error)) return new HttpError(507, DISK_FULL);
  const code = codeOf(error) ?? 'an internal error';
  return new HttpError(500, `The server failed (${code}). Its log has the cause.`);
}

/** Aborts when the answer is sent, or its client has left. */
export function whenGone(response: ServerResponse): AbortSignal {
  const controller = new AbortController();
  if (response.destroyed) controller.abort();
  response.once('close', () => controller.abort());
  return controller.signal;
}
