import { freePort } from './ports.js';
import { must, scratchFolder, start } from './process.js';

/** A real Redis with a password, which other machines of the rig reach too. It keeps its data across `restart`. */
export async function startRedis() {
  const host = process.env.RIG_GATEWAY;
  const port = String(await freePort());
  const password = 'password-of-the-test-redis';
  let folder = scratchFolder('redis');
  let running;
  const redis = {
    url: `redis://:${password}@${host}:${port}`,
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
