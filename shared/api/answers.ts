import { UserError } from '../errors.js';
import type { HttpResponse } from '../http/client.js';
import { parseRetryAfter, TransientError } from '../retry.js';
import { parseJson } from '../util/json.js';
import { readUpTo } from '../util/streams.js';
import { truncate } from '../util/text.js';
import { CONFLICT_HEADER, type Envelope } from './types.js';

/** The server understood the request and said no. Asking again would get the same answer. */
export class Refusal extends UserError {
  readonly status: number;
  /** Why a publish was refused with 409: a `PublishConflict`. */
  readonly conflict: string | undefined;

  constructor(message: string, status: number, conflict?: string) {
    super(message);
    this.status = status;
    this.conflict = conflict;
  }
}

/** A 404 with no JSON envelope. Vieter sends these, and so does a proxy like Traefik when the server is down. */
export class BareNotFound extends Refusal {}

/** The server is up, and failed on this request. Other requests may succeed. */
export class ServerFailure extends TransientError {}

const LARGEST_ANSWER_BYTES = 64 * 1024 ** 2;
/** Only a person can fix a wrong key or a full disk, so an early retry is useless. */
const WAIT_FOR_A_PERSON_MS = 5 * 60_000;

/** Resolves to undefined if the server says 404. */
export async function unlessAbsent<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (error instanceof Refusal && error.status === 404) return undefined;
    throw error;
  }
}

/** The `data` of a good answer. Any other answer is thrown as a Refusal or a TransientError. */
export async function readAnswer<T>(response: HttpResponse, address: string): Promise<T> {
  const text = (await readUpTo(response.body, LARGEST_ANSWER_BYTES))?.toString() ?? '';
  const envelope = parseEnvelope<T>(text);
  // Vieter answers some requests with a bare 200.
  if (response.statusCode === 200 && (envelope || text === '')) return envelope?.data as T;
  throw failureOf(response, address, text, envelope?.message);
}

function parseEnvelope<T>(text: string): Envelope<T> | undefined {
  const value = parseJson(text) as Envelope<T> | undefined;
  return typeof value?.message === 'string' ? value : undefined;
}

function failureOf(response: HttpResponse, address: string, text: string, message?: string): Error {
  const { statusCode: status, headers } = response;
  if (status === 401) {
    return new TransientError(
      `${address} refused the API key (401). Set api_key to the key that the server has, or to a token that was not revoked.`,
      WAIT_FOR_A_PERSON_MS,
    );
  }
  if (status === 413 && !message) {
    return new Refusal(
      `A proxy in front of ${address} refused the upload as too large (413). Raise its limit (client_max_body_size in nginx).`,
      status,
    );
  }
  if (status >= 300 && status < 400) {
    return new Refusal(
      `${address} redirects to ${headers.location} (${status}). Put that server in address.`,
      status,
    );
  }
  const isTransient = status >= 500 || status === 429 || status === 408 || status === 200;
  if (message && !isTransient) return new Refusal(message, status, headers[CONFLICT_HEADER]?.toString());

  const said = message ? `: ${message}` : describeStrangeAnswer(text);
  const full = `${address} answered ${status}${said}`;
  if (status === 404) return new BareNotFound(full, status);
  if (status === 507) return new ServerFailure(full, WAIT_FOR_A_PERSON_MS);
  if (status === 500 || status === 504) return new ServerFailure(full);
  return isTransient
    ? new TransientError(full, parseRetryAfter(headers['retry-after'], Date.now()))
    : new Refusal(full, status);
}

function describeStrangeAnswer(text: string): string {
  const fix = 'Check address, and any proxy in front of the server.';
  if (!/^\s*</.test(text)) return `${text.trim() && ` "${truncate(text.trim(), 120)}"`}. ${fix}`;
  const title = /<title>([^<]{1,120})</i.exec(text)?.[1]?.trim();
  return ` with an HTML page${title ? ` ("${title}")` : ''}, which is not Vieter's answer. ${fix}`;
}
