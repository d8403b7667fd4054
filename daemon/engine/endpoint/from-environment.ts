import { UsageError } from '../../../shared/errors.js';
import { dockerFolder, type Environment } from '../client-files.js';
import { DEFAULT_SOCKET, type Endpoint, parseAddress } from './endpoint.js';
import { readTlsFiles } from './tls-files.js';

const TLS_PORT = 2376;

/** What docker calls the default context: `DOCKER_HOST` or the usual socket, and the TLS variables. */
export function endpointFromEnvironment(env: Environment): Endpoint {
  // Any value turns these on, even 0.
  const wantsTls = Boolean(env.DOCKER_TLS_VERIFY || env.DOCKER_TLS);
  const url =
    env.DOCKER_HOST?.trim() || (wantsTls ? `tcp://localhost:${TLS_PORT}` : `unix://${DEFAULT_SOCKET}`);
  const address = parseAddress(url, 'DOCKER_HOST');
  // Unlike docker, dockerode takes the registered TLS port to mean TLS, and deployments rely on that.
  if (address.kind !== 'tcp' || !(wantsTls || address.port === TLS_PORT)) return { address, url };

  const verify = Boolean(env.DOCKER_TLS_VERIFY) || !env.DOCKER_TLS;
  const files = readTlsFiles(env.DOCKER_CERT_PATH || dockerFolder(env));
  if (verify && env.DOCKER_CERT_PATH && !files.ca) {
    throw new UsageError(
      `There is no ca.pem in ${env.DOCKER_CERT_PATH}. Set DOCKER_CERT_PATH to the folder that has it.`,
    );
  }
  return { address, url, tls: { verify, ...files } };
}
