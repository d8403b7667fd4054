import { freePort } from './ports.js';
import { must, scratchFolder, start } from './process.js';

/** A real Redis with a password, which other machines of the rig reach too. It keeps its data across `restart`. */
export async function startRedis({ password = 'password-of-the-test-redis', extraArgs = [] } = {}) {
  const host = process.env.RIG_GATEWAY ?? '127.0.0.1';
  const port = String(await freePort());
  let folder = scratchFolder('redis');
  let running;
  const redis = {
    url: `redis://:${password}@${host}:${port}`,
    host,
    port,
    password,
    async start() {
      running = start('redis-server', [
        '--bind',
        host,
        '--port',
        port,
        '--requirepass',
        password,
        '--dir',
        folder,
        '--appendonly',
        'yes',
        '--save',
        '',
        ...extraArgs,
      ]);
      await running.waitFor(/Ready to accept/);
    },
    stop: (signal = 'SIGKILL') => running.stop(signal),
    async restart({ empty }) {
      await redis.stop('SIGTERM');
      if (empty) folder = scratchFolder('redis');
      await redis.start();
    },
    cli: (...args) =>
      must('redis-cli', ['-h', host, '-p', port, '--no-auth-warning', '-a', password, ...args]),
  };
  await redis.start();
  return redis;
}
