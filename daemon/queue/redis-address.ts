import { isIP } from 'node:net';
import type { RedisOptions } from 'ioredis';
import { UsageError } from '../../shared/errors.js';
import { trustContext } from '../../shared/http/certificates.js';
import { parseLogin } from '../../shared/util/url.js';

/**
 * The login ends at the last `@`, so a pasted password may hold `/`, `?`, `#` and `@`. ioredis also takes a
 * `password` query parameter, and an `@` inside that is not the end of a login.
 */
const QUEUE_URL = /^(rediss?:\/\/)(?:((?:(?![?&]password=).)*)@)?(.*)$/;

export interface RedisAddress {
  /** The URL without its login, which URL parsers would misread. */
  url: string;
  /** The login and the TLS settings. */
  options: Pick<RedisOptions, 'username' | 'password' | 'tls'>;
  /** The URL for messages, with no secret in it. */
  shown: string;
}

export function parseQueueUrl(queueUrl: string): RedisAddress {
  const [, scheme = '', login, rest = ''] = QUEUE_URL.exec(queueUrl) ?? [];
  const url = `${scheme}${rest}`;
  // The message does not quote the URL, since there is no telling which part of it is the password.
  if (!URL.canParse(url))
    throw new UsageError(
      'Cannot use Redis (Invalid URL). Check the form of queue_url: redis://user:password@host:port/database.',
    );
  const { host, hostname, pathname } = new URL(url);
  const options: RedisAddress['options'] = login ? parseLogin(login) : {};
  if (scheme === 'rediss://') {
    // Node sends SNI only when it is given a name, and SNI allows no IP address.
    const isAddress = hostname.startsWith('[') || isIP(hostname) !== 0;
    options.tls = { secureContext: trustContext(), servername: isAddress ? undefined : hostname };
  }
  return { url, options, shown: `${scheme}${login ? '***@' : ''}${host}${pathname}` };
}
