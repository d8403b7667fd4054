import { codeOf, UserError } from '../../../shared/errors.js';
import { PassingFault, parseRetryAfter } from '../../../shared/faults.js';
import { basicAuthorization, splitLogin } from '../../../shared/util/url.js';
import type { Webhook } from './formats.js';

const SILENCE_MS = 15_000;

/** Throws a PassingFault if it is worth a retry. No message has any part of `address`, which is a secret. */
export async function deliver(
  address: string,
  { type, body, query = {} }: Webhook,
  signal: AbortSignal,
): Promise<void> {
  const { request } = await import('undici');
  const { url, login } = splitLogin(address);
  const target = new URL(url);
  // What the URL itself says, such as a priority, wins.
  for (const [name, value] of Object.entries(query)) {
    if (!target.searchParams.has(name)) target.searchParams.set(name, value);
  }
  const answer = await request(target, {
    method: 'POST',
    headers: { 'content-type': type, ...basicAuthorization(login) },
    body,
    signal,
    reset: true,
    headersTimeout: SILENCE_MS,
    bodyTimeout: SILENCE_MS,
  }).catch((error: unknown) => {
    throw new PassingFault(`notify_url cannot be reached (${codeOf(error) ?? 'no answer'}).`);
  });
  await answer.body.dump().catch(() => {});

  const status = answer.statusCode;
  if (status < 300) return;
  if (status >= 500 || status === 429 || status === 408) {
    throw new PassingFault(
      `notify_url answered ${status}.`,
      parseRetryAfter(answer.headers['retry-after'], Date.now()),
    );
  }
  throw new UserError(`notify_url answered ${status}. Check it, and notify_format.`);
}
