import { clientFor } from './server.js';

/** A client of `server` whose key is a new token, named `SCOPE` or `SCOPE-REPO`. */
export async function withToken(server, scope, repo = undefined) {
  const fields = repo ? { name: `${scope}-${repo}`, scope, repo } : { name: scope, scope };
  return clientFor(server.port, (await server.api('POST', '/api/v1/tokens', fields)).token);
}
