import { once } from 'node:events';
import { connect } from 'node:net';
import { until } from './process.js';

/** The head of a request, as text. */
export function requestHead(method, path, headers = {}) {
  const lines = Object.entries({ host: 'test', ...headers }).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${method} ${path} HTTP/1.1\r\n${lines.join('')}\r\n`;
}

/** A connection to a loopback port, for what an HTTP client would not send. */
export async function rawConnection(port) {
  const socket = connect({ host: '127.0.0.1', port });
  await once(socket, 'connect');
  let received = Buffer.alloc(0);
  socket.on('error', () => {});
  socket.on('data', (chunk) => {
    received = Buffer.concat([received, chunk]);
  });

  function take() {
    const start = received.indexOf('\r\n\r\n') + 4;
    if (start < 4) return undefined;
    const head = received.toString('latin1', 0, start);
    const end = start + Number(/content-length: (\d+)/i.exec(head)?.[1] ?? 0);
    if (received.length < end) return undefined;
    const body = received.subarray(start, end);
    received = received.subarray(end);
    return { status: Number(head.slice(9, 12)), head, body, text: `${body}` };
  }

  return {
    socket,
    closed: new Promise((resolve) => socket.once('close', resolve)),
    /** The next answer, which may be a `100 Continue`. */
    answer: () => until(take, () => `an answer in: ${received.subarray(0, 200)}`, 20_000),
  };
}
