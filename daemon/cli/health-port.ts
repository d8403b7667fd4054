import { createServer } from 'node:http';
import { UsageError } from '../../shared/errors.js';
import type { Logger } from '../../shared/logging/logger.js';

/**
 * Answers a container's health check on the loopback port in HEALTH_CHECK_PORT, if that is set. The
 * answer comes from the event loop, so a process that hangs gives none. It says nothing of the server
 * or the engine: the daemon waits those out, and a restart would not mend them.
 */
export function answerHealthChecks(log: Logger): void {
  const port = process.env.HEALTH_CHECK_PORT;
  if (!port) return;
  if (!/^[1-9]\d{0,4}$/.test(port) || Number(port) > 65535)
    throw new UsageError(`HEALTH_CHECK_PORT is ${port}, but must be a port. Give 1 to 65535, or unset it.`);

  createServer((_request, response) => response.setHeader('connection', 'close').end('Healthy.\n'))
    .on('connection', (socket) => socket.unref())
    .on('error', (error) => log.warn(`Cannot answer health checks on HEALTH_CHECK_PORT: ${error.message}`))
    .listen(Number(port), '127.0.0.1')
    .unref();
}
