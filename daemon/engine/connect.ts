import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import Docker from 'dockerode';
import { codeOf, messageOf } from '../../shared/errors.js';
import { trustedCertificates } from '../../shared/http/certificates.js';
import { printable } from '../../shared/util/text.js';
import type { Endpoint } from './endpoint/endpoint.js';
import { EngineError } from './engine.js';
import { SshAgent } from './ssh/agent.js';
import { SshError } from './ssh/failure.js';

/** Idle connections are closed after this many milliseconds, as Node's default agent does. */
const POOL = { keepAlive: true, timeout: 5000 };

/** A client of the endpoint. It connects at its first request. */
export function dockerClient(endpoint: Endpoint): Docker {
  // dockerode reads DOCKER_HOST and the TLS files whatever its options say, and throws on some that
  // docker accepts. It reads nothing if the variable is unset.
  const { DOCKER_HOST } = process.env;
  delete process.env.DOCKER_HOST;
  try {
    return new Docker(optionsFor(endpoint));
  } finally {
    if (DOCKER_HOST !== undefined) process.env.DOCKER_HOST = DOCKER_HOST;
  }
}

function optionsFor({ address, tls }: Endpoint): Docker.DockerOptions & { agent: HttpAgent } {
  if (address.kind === 'unix') return { socketPath: address.path, agent: new HttpAgent(POOL) };
  // The host name is used only for the Host header.
  if (address.kind === 'ssh') return { host: 'docker', agent: new SshAgent(address) };
  // dockerode puts `version` in front of every path, and has no other option that does.
  const where = { host: address.host, port: address.port, version: address.basePath };
  if (!tls) return { ...where, agent: new HttpAgent(POOL) };
  // Like docker, trust only the engine's own CA if one is given.
  const { verify, cert, key, ca = trustedCertificates(process.env) } = tls;
  const agent = new HttpsAgent({ ...POOL, ca, cert, key, rejectUnauthorized: verify });
  return { ...where, protocol: 'https', agent };
}

/** The endpoint as messages name it. */
export function endpointName({ url, context }: Endpoint): string {
  return printable(context ? `${url} of the context ${context}` : url);
}

/** Explains an error that came with no answer from the engine. */
export function unreachable(endpoint: Endpoint, error: unknown): EngineError {
  const why = messageOf(error).trim();
  return new EngineError(
    `Cannot reach the Docker engine at ${endpointName(endpoint)} (${why}). ${fixFor(endpoint, error)}`,
  );
}

function fixFor({ tls, context }: Endpoint, error: unknown): string {
  const code = codeOf(error) ?? '';
  if (error instanceof SshError) return error.fix;
  if (code === 'EACCES') return 'Add this user to the group that owns the socket.';
  if (tls && /CERT|SSL|TLS|SIGNATURE|EPROTO|ECONNRESET|EPIPE/.test(code)) {
    const files = context ? "the context's TLS files" : 'ca.pem, cert.pem and key.pem in DOCKER_CERT_PATH';
    return `Check that the engine speaks TLS under that name, and that ${files} are the ones for it.`;
  }
  return context
    ? 'Start that engine, or choose another with `docker context use`.'
    : 'Start Docker, or set DOCKER_HOST. In a container, mount the socket.';
}
