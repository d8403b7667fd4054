import { createServer } from 'node:http';
import type { Logger } from '../../shared/logging/logger.js';

/**
 * Answers a container's health check on a loopback port. The answer comes from the event loop, so a
 * process that hangs gives none. It says nothing of the server or the engine: the daemon waits those
 * out, and a restart would not fix them.
 */
export function answerHealthChecks(port: number, log: Logger): void {
  createServer((_request, response) => response.setHeader('connection', 'close').end('Healthy.\n'))
    .on('connection', (socket) => socket.unref())
    .on('error', (error) =>
      log.warn(`Cannot answer health checks (${error.message}). Set health_port to a free port.`),
    )
    .listen(port, '127.0.0.1')
    .unref();
}
