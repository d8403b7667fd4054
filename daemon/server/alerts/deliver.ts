import { codeOf, UserError } from '../../../shared/errors.js';
import type { HttpResponse } from '../../../shared/http/client.js';
import { adviceFor } from '../../../shared/http/request-error.js';
import { parseRetryAfter, TransientError } from '../../../shared/retry.js';
import { basicAuthorization, splitLogin } from '../../../shared/util/url.js';
import type { Webhook } from './formats.js';

const SILENCE_MS = 15_000;

/** Throws a TransientError if it is worth a retry. No message has any part of `address`, which is a secret. */
export async function deliver(
  address: string,
  { type, body, query = {} }: Webhook,
  signal: AbortSignal,
): Promise<void> {
  const { HttpClient } = await import('../../../shared/http/client.js');
  const { url, login } = splitLogin(address);
  const target = new URL(url);
  // What the URL itself says, such as a priority, wins.
  for (const [name, value] of Object.entries(query)) {
    if (!target.searchParams.has(name)) target.searchParams.set(name, value);
  }
  const http = new HttpClient({ silence: SILENCE_MS, ownHosts: true });
  const headers = { 'content-type': type, ...basicAuthorization(login) };
  let answer: HttpResponse;
  try {
    answer = await http.request(target, { method: 'POST', headers, body, signal });
    await answer.body.dump().catch(() => {});
  } catch (error) {
    const cause = codeOf(error) ?? 'no answer';
    throw new TransientError(`notify_url cannot be reached (${cause}). ${adviceFor(error, '')}`.trim());
  } finally {
    await http.close();
  }

  const status = answer.statusCode;
  if (status < 300) return;
  if (status >= 500 || status === 429 || status === 408) {
    throw new TransientError(
      `notify_url answered ${status}.`,
      parseRetryAfter(answer.headers['retry-after'], Date.now()),
    );
  }
  throw new UserError(`notify_url answered ${status}. Check it, and notify_format.`);
}
