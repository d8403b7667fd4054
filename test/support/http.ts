import { once } from 'node:events';
import { createServer, request } from 'node:http';

/** An HTTP server on a free port, unless one is given. `requests` lists each as `METHOD URL`. */
export async function serve(handler, host = '127.0.0.1', port = 0) {
  const requests = [];
  const server = createServer((incoming, response) => {
    requests.push(`${incoming.method} ${incoming.url}`);
    handler(incoming, response);
  });
  await once(server.listen(port, host), 'listening');
  return {
    address: `http://${host}:${server.address().port}`,
    requests,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}

/** A reverse proxy. Set `intercept` to a handler that returns true for the requests that it takes. */
export async function startProxy(upstream, host = '127.0.0.1') {
  const proxy = await serve((incoming, response) => {
    if (proxy.intercept?.(incoming, response)) return;
    const { method, headers } = incoming;
    const outgoing = request(upstream + incoming.url, { method, headers }, (answer) => {
      if (proxy.loseAnswer?.(incoming)) return response.destroy();
      response.writeHead(answer.statusCode, answer.headers);
      answer.on('error', () => response.destroy()).pipe(response);
    });
    response.on('close', () => outgoing.destroy());
    incoming.pipe(outgoing.on('error', () => response.destroy()));
  }, host);
  return proxy;
}

/** Answers as nginx does for an error of its own, once the request has been read. */
export function errorPage(incoming, response, status, title) {
  incoming.resume().on('end', () => {
    response.writeHead(status, { 'content-type': 'text/html' });
    response.end(`<html><head><title>${status} ${title}</title></head><body>nginx</body></html>`);
  });
  return true;
}
