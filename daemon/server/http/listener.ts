import { once } from 'node:events';
import {
  createServer,
  type IncomingMessage,
  type RequestListener,
  type Server,
  type ServerResponse,
  STATUS_CODES,
} from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { codeOf, messageOf, UsageError } from '../../../shared/errors.js';
import { envelope } from './answers.js';
import { CUT_OFF } from './request-body.js';

/** Longer than a reverse proxy's usual minute, so that it is the proxy that closes an idle connection. */
const KEEP_ALIVE_MS = 75_000;
/** How long the rest of a rejected upload is read and discarded. Closing at once could lose the answer. */
const LINGER_MS = 5000;
/** The limit on pipelined requests. It is more than one read of a socket can hold. */
const DEEPEST_PIPELINE = 4096;
/** How long requests under way may go on once the server is told to stop. */
const DRAIN_MS = 5000;

/** An HTTP/1.1 server that drops a client after `silenceMs` without traffic. Slow transfers may go on. */
export function createListener(handle: RequestListener, silenceMs: number): Server {
  const waiting = new WeakMap<Socket, number>();
  const count = (socket: Socket, step: number): number => {
    const depth = (waiting.get(socket) ?? 0) + step;
    waiting.set(socket, depth);
    return depth;
  };
  const accept = (request: IncomingMessage, response: ServerResponse): void => {
    if (request.headers['content-length'] || request.headers['transfer-encoding'])
      response.on('finish', dropUnreadBody);
    if (response.socket) return void handle(request, response);
    // Node would run pipelined requests concurrently, but each must see the effects of the one before.
    if (count(request.socket, 1) > DEEPEST_PIPELINE) request.socket.destroy();
    response.once('socket', () => {
      count(request.socket, -1);
      setImmediate(handle, request, response);
    });
  };

  const options = {
    requestTimeout: 0,
    headersTimeout: Math.ceil(silenceMs),
    keepAliveTimeout: KEEP_ALIVE_MS,
    highWaterMark: 256 * 1024,
  };
  const server = createServer(options, accept);
  // The code that reads a body sends `100 Continue`, so a request can be rejected before its upload.
  server.on('checkContinue', accept);
  server.timeout = silenceMs;
  // A client may close its side after its last request, and still wait for the answers.
  return Object.assign(server, { httpAllowHalfOpen: true });
}

function dropUnreadBody(this: ServerResponse): void {
  const request = this.req;
  if (request.complete) return;
  const { socket } = request;
  setTimeout(() => request.complete || socket.destroy(), LINGER_MS).unref();
  request.resume();
}

/** Answers a request that is not valid HTTP, or that was cut off. */
export function refuseMalformed(error: Error, socket: Duplex): void {
  const known: Record<string, [number, string]> = {
    HPE_INVALID_EOF_STATE: [400, CUT_OFF],
    HPE_HEADER_OVERFLOW: [431, 'The URL and headers are longer than 16 KiB.'],
    ERR_HTTP_REQUEST_TIMEOUT: [408, 'The headers took too long to arrive.'],
  };
  const [status, message] = known[codeOf(error) ?? ''] ?? [400, 'The request is not valid HTTP/1.1.'];
  const body = JSON.stringify(envelope('', message));
  const isAnswering = (socket as { _httpMessage?: ServerResponse })._httpMessage?.headersSent;
  if (socket.writable && !isAnswering) {
    const head = `Connection: close\r\nContent-Type: application/json\r\nContent-Length: ${body.length}`;
    socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${head}\r\n\r\n${body}`);
  }
  socket.destroy();
}

/** Returns the port. With no `host`, listens on every interface, IPv6 too where there is any. */
export async function listen(server: Server, host: string | undefined, port: number): Promise<number> {
  try {
    await once(server.listen({ host, port }), 'listening');
  } catch (error) {
    const known: Record<string, string> = {
      EADDRINUSE: `Port ${port} is in use. Stop the program that has it, or set port to another.`,
      EACCES: `This user may not listen on port ${port}. Set port to 1024 or more.`,
    };
    throw new UsageError(
      known[codeOf(error) ?? ''] ??
        `Cannot listen on ${host ?? 'port'} ${port} (${messageOf(error)}). Set host to an address of this machine.`,
    );
  }
  return (server.address() as AddressInfo).port;
}

export async function stopListening(server: Server): Promise<void> {
  const closed = new Promise((resolve) => server.close(resolve));
  // `close` drops only the connections that are idle at that moment.
  const sweep = setInterval(() => server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
  await closed;
  clearInterval(sweep);
  clearTimeout(deadline);
}
