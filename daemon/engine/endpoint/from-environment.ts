import { UsageError } from '../../../shared/errors.js';
import { dockerFolder, type Environment } from '../client-files.js';
import { DEFAULT_SOCKET, type Endpoint, isHttps, parseAddress } from './endpoint.js';
import { readTlsFiles } from './tls-files.js';

const TLS_PORT = 2376;

/** docker takes even 0 to mean on. dockerode does not, and deployments set it for an engine with no TLS. */
const isOn = (value: string | undefined): boolean => Boolean(value) && value !== '0';

/** What docker calls the default context: `DOCKER_HOST` or the usual socket, and the TLS variables. */
export function endpointFromEnvironment(env: Environment): Endpoint {
  const url = env.DOCKER_HOST?.trim() || `unix://${DEFAULT_SOCKET}`;
  const address = parseAddress(url, 'DOCKER_HOST');
  if (address.kind !== 'tcp') return { address, url };
  const [verified, unverified] = [isOn(env.DOCKER_TLS_VERIFY), isOn(env.DOCKER_TLS)];
  // Unlike docker, dockerode takes the registered TLS port to mean TLS, and deployments rely on that.
  if (!(verified || unverified || isHttps(url) || address.port === TLS_PORT)) return { address, url };

  const verify = verified || !unverified;
  const files = readTlsFiles(env.DOCKER_CERT_PATH || dockerFolder(env));
  if (verify && env.DOCKER_CERT_PATH && !files.ca) {
    throw new UsageError(
      `There is no ca.pem in ${env.DOCKER_CERT_PATH}. Set DOCKER_CERT_PATH to the folder that has it.`,
    );
  }
  return { address, url, tls: { verify, ...files } };
}
