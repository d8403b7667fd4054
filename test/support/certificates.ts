import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { scratchFolder } from './process.js';

/** A private CA, and a certificate from it for localhost and for the names under internal.test. */
export function makePrivateCa() {
  const root = scratchFolder('ca');
  const folder = join(root, 'trusted');
  const file = join(folder, 'ca.crt');
  mkdirSync(folder);
  const issue = (name, ...args) => {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`];
    const options = { cwd: root, stdio: 'pipe' };
    execFileSync('openssl', ['req', '-x509', '-days', '2', '-subj', `/CN=${name}`, ...key, ...args], options);
  };
  issue('ca', '-out', file, '-addext', 'keyUsage=keyCertSign');
  issue(
    'host',
    ...['-out', 'host.crt', '-CA', file, '-CAkey', 'ca.key', '-addext', 'basicConstraints=CA:FALSE'],
    ...['-addext', 'subjectAltName=DNS:localhost,DNS:*.internal.test'],
  );
  const read = (name) => readFileSync(join(root, name));
  return { file, folder, host: { key: read('host.key'), cert: read('host.crt') } };
}

/** Puts TLS with the CA's certificate in front of an HTTP server. `seen` has each request's headers. */
export async function startTlsFront(ca, upstream, host = '127.0.0.1') {
  const seen = [];
  const server = createServer(ca.host, (incoming, response) => {
    const { method, headers } = incoming;
    seen.push(headers);
    const outgoing = request(upstream + incoming.url, { method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(outgoing.on('error', () => response.destroy()));
  });
  await once(server.listen(0, host), 'listening');
  return {
    port: server.address().port,
    seen,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}
