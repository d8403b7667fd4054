import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** Carries TCP connections to the host and port of `url`, as a network that can fail. Its own `url` leads through it. */
export async function startRelay(url, onTraffic = () => {}) {
  const { hostname, port, host } = new URL(url);
  const sockets = new Set();
  let state = 'up';

  function carry(from, to) {
    sockets.add(from);
    from
      .on('data', (chunk) => {
        onTraffic();
        to.write(chunk);
      })
      .on('error', () => {})
      .on('close', () => {
        sockets.delete(from);
        to.end(() => to.destroy());
      });
    if (state === 'silent') from.pause();
  }
  const server = createServer({ noDelay: true }, (client) => {
    if (state === 'broken') return client.destroy();
    const upstream = connect({ host: hostname, port, noDelay: true });
    carry(client, upstream);
    carry(upstream, client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const become = (next, action) => () => {
    state = next;
    for (const socket of sockets) socket[action]();
  };
  const relay = {
    url: url.replace(host, `127.0.0.1:${server.address().port}`),
    /** Connections stay open, and nothing arrives until `resume`. */
    silence: become('silent', 'pause'),
    resume: become('up', 'resume'),
    /** Ends every connection, and each new one. */
    sever: become('broken', 'destroy'),
    close() {
      relay.sever();
      server.close();
    },
  };
  return relay;
}
