import { Redis } from 'ioredis';
import { UserError } from '../../shared/errors.js';
import { plural } from '../../shared/util/text.js';
import { checkWritable, registeredWorkers } from './live-workers.js';
import { parseQueueUrl } from './redis-address.js';
import { cannotUseRedis, serverInfo } from './redis-connection.js';

/** BullMQ needs Redis 5. */
const OLDEST_MAJOR = 5;

/**
 * For `vieter doctor`: says which Redis answers at `url`, and how many workers each of `archs` has there, or throws
 * the reason why it can't be used. It tries once, and waits `limit` milliseconds for each answer.
 */
export async function describeRedis(url: string, archs: string[], limit: number): Promise<string> {
  const address = parseQueueUrl(url);
  const client = new Redis(address.url, {
    ...address.options,
    connectTimeout: limit,
    commandTimeout: limit,
    enableReadyCheck: false,
    retryStrategy: () => null,
  });
  // A command learns only that its connection closed. The cause comes as an event, as does a failed SELECT.
  let cause: unknown;
  client.on('error', (error: Error) => {
    cause ??= error;
  });
  try {
    const version = /^redis_version:(\S+)/m.exec(await serverInfo(client))?.[1] ?? 'of unknown version';
    if (cause) throw cause;
    if (Number.parseInt(version, 10) < OLDEST_MAJOR)
      throw new Error(`version ${version} is too old; install ${OLDEST_MAJOR}.0 or later`);
    const counts: string[] = [];
    for (const arch of archs) {
      await checkWritable(client, arch);
      counts.push(
        `${plural((await registeredWorkers(client, arch)).length, 'worker')} registered for ${arch}`,
      );
    }
    return `Redis ${version} at ${address.shown}, with ${counts.join(', ')}`;
  } catch (error) {
    throw new UserError(cannotUseRedis(address, cause ?? error));
  } finally {
    // Disconnecting a client that has ended would keep the process alive for two seconds.
    if (client.status !== 'end') client.disconnect();
  }
}
