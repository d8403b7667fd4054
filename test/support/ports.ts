import { once } from 'node:events';
import { createServer } from 'node:net';

const PORTS_A_WORKER = 500;
/** Under 32768, where Linux starts handing out ports itself. */
const FIRST_PORT = 20_000 + Number(process.env.VITEST_POOL_ID ?? 0) * PORTS_A_WORKER;
let tried = 0;

/** A port that no test in another file takes, even while its server is stopped or has yet to start. */
export async function freePort() {
  for (let left = PORTS_A_WORKER; left > 0; left--) {
    const port = FIRST_PORT + (tried++ % PORTS_A_WORKER);
    if (await isFree(port)) return port;
  }
  throw new Error(`The ${PORTS_A_WORKER} ports from ${FIRST_PORT} are all in use`);
}

async function isFree(port) {
  const server = createServer();
  try {
    await once(server.listen(port), 'listening');
  } catch (error) {
    if (error.code === 'EADDRINUSE') return false;
    throw error;
  }
  await once(server.close(), 'close');
  return true;
}
