import { UsageError } from '../../../shared/errors.js';
import { quote } from '../../../shared/util/text.js';
import { parseSshTarget, type SshTarget } from '../ssh/target.js';

export const DEFAULT_SOCKET = '/var/run/docker.sock';
const DEFAULT_PORTS = new Map([
  ['tcp', 2375],
  ['http', 80],
  ['https', 443],
]);

/** The files are PEM text. */
export interface TlsSettings {
  verify: boolean;
  ca?: string;
  cert?: string;
  key?: string;
}

type Address =
  | { kind: 'unix'; path: string }
  | { kind: 'tcp'; host: string; port: number; basePath: string }
  | ({ kind: 'ssh' } & SshTarget);

/** Where an engine listens, and how to talk to it. */
export interface Endpoint {
  address: Address;
  /** Only for a TCP address. */
  tls?: TlsSettings;
  /** The address as the user wrote it, for messages. */
  url: string;
  /** The Docker context that gave it, if one did. */
  context?: string;
}

export const isHttps = (url: string): boolean => url.startsWith('https://');

/**
 * Parses an engine's address as docker does, and also takes http:// and https://, as dockerode does. `source`
 * names where it was written, for an error.
 */
export function parseAddress(url: string, source: string): Address {
  const refuse = (problem: string): never => {
    throw new UsageError(`Cannot use ${quote(url)} from ${source}: ${problem}. Correct it there.`);
  };
  const [, scheme = /^\.{0,2}\//.test(url) ? 'unix' : 'tcp', rest = ''] =
    /^(?:([a-z]+):\/\/)?(.*)$/s.exec(url) ?? [];
  if (scheme === 'unix') return { kind: 'unix', path: rest || DEFAULT_SOCKET };
  if (scheme === 'ssh') return { kind: 'ssh', ...parseSshTarget(url, refuse) };
  const defaultPort = DEFAULT_PORTS.get(scheme);
  if (!defaultPort) return refuse('it must start with unix://, tcp:// or ssh://');

  const whole = `tcp://${rest === '' || rest.startsWith(':') ? 'localhost' : ''}${rest}`;
  if (!URL.canParse(whole)) return refuse('it is not of the form tcp://host:port');
  const { hostname, port, pathname, username, password } = new URL(whole);
  if (!hostname || username || password) return refuse('it is not of the form tcp://host:port');
  return {
    kind: 'tcp',
    host: hostname.replace(/^\[|\]$/g, ''),
    port: Number(port || defaultPort),
    basePath: pathname.replace(/^\/+|\/+$/g, ''),
  };
}
