import { Redis } from 'ioredis';
import { messageOf, UserError } from '../../shared/errors.js';
import { maskCredentials } from '../../shared/util/text.js';
import { cannotReach } from './redis.js';

/** BullMQ refuses an older one. */
const OLDEST_MAJOR = 5;

/** Says which Redis answers at `url`, or why it can't be used. It tries once, for `limit` milliseconds. */
export async function describeRedis(url: string, limit: number): Promise<string> {
  const version = await versionAt(url, limit);
  const subject = `Redis ${version} at ${maskCredentials(url)}`;
  if (Number.parseInt(version, 10) < OLDEST_MAJOR)
    throw new UserError(`${subject} is too old. Install ${OLDEST_MAJOR}.0 or later.`);
  return subject;
}

async function versionAt(url: string, limit: number): Promise<string> {
  let redis: Redis | undefined;
  // A command learns only that its connection closed. The cause comes as an event.
  let cause: unknown;
  try {
    redis = new Redis(url, { connectTimeout: limit, commandTimeout: limit, retryStrategy: () => null });
    redis.on('error', (error: Error) => {
      cause ??= error;
    });
    return /^redis_version:(\S+)/m.exec(await redis.info('server'))?.[1] ?? 'of unknown version';
  } catch (error) {
    throw new UserError(cannotReach(url, messageOf(cause ?? error)));
  } finally {
    // On a connection that has ended, this would keep the process alive for two seconds.
    if (redis?.status !== 'end') redis?.disconnect();
  }
}
