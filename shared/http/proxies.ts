import { BlockList, isIP } from 'node:net';
import { type Login, parseLogin } from '../util/url.js';

export interface ProxyServer {
  /** The variable that names it, as the user spelled it. */
  variable: string;
  /** Its URL with no login, which is fit for a message. It may not parse. */
  address: string;
  login?: Login;
}

const PROXY_VARIABLES = ['http_proxy', 'https_proxy', 'all_proxy'];
/** These never go through a proxy. 127.0.0.1 is listed too, since curl before 7.86 knows no ranges. */
const LOOPBACK = ['localhost', '127.0.0.1', '127.0.0.0/8', '::1'];

/** Lower case wins, as it does for curl. An empty value counts as unset. */
function spellingIn(env: NodeJS.ProcessEnv, name: string): string | undefined {
  return [name, name.toUpperCase()].find((spelling) => env[spelling]?.trim());
}

function readProxy(env: NodeJS.ProcessEnv, name: string): ProxyServer | undefined {
  const variable = spellingIn(env, name);
  if (!variable) return undefined;
  // The login ends at the last @, so that a pasted password with / or @ never shows as part of the address.
  const [, scheme = 'http', userInfo, host = ''] =
    /^(?:(\w+):\/\/)?(?:(.*)@)?(.*?)\/*$/s.exec(env[variable]?.trim() ?? '') ?? [];
  const login = userInfo ? parseLogin(userInfo) : undefined;
  return { variable, address: `${scheme.toLowerCase()}://${host}`, login };
}

/** Each proxy that the environment names. */
export function proxiesIn(env: NodeJS.ProcessEnv): ProxyServer[] {
  return PROXY_VARIABLES.flatMap((name) => readProxy(env, name) ?? []);
}

function exemptions(env: NodeJS.ProcessEnv): string[] {
  const listed: string[] = env[spellingIn(env, 'no_proxy') ?? '']?.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (listed.includes('*')) return ['*'];
  // curl does not understand `*.example.org`, but reads `.example.org` as meaning that.
  return [...new Set([...listed.map((entry) => entry.replace(/^\*\./, '.')), ...LOOPBACK])];
}

/** A URL's host, without the brackets of an IPv6 address or the dot of an absolute name. */
export const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$|\.$/g, '');
export const portOf = (url: URL): number => Number(url.port) || (url.protocol === 'https:' ? 443 : 80);

/** Whether an entry of `no_proxy` covers `url`: a name with all below it, an address or a range, and any port. */
function covers(entry: string, url: URL): boolean {
  if (entry === '*') return true;
  const [, name = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port && Number(port) !== portOf(url)) return false;

  const host = hostOf(url);
  const [base = '', bits] = name.replace(/[[\]]|^\.|\.$/g, '').split('/');
  if (!isIP(host)) return `.${host}`.endsWith(`.${base}`);
  if (isIP(base) !== isIP(host)) return false;
  const [family, width] = isIP(host) === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  if (bits !== undefined && !(/^\d+$/.test(bits) && Number(bits) <= width)) return false;
  const range = new BlockList();
  range.addSubnet(base, Number(bits ?? width), family);
  return range.check(host, family);
}

export const isLoopback = (url: URL): boolean => LOOPBACK.some((entry) => covers(entry, url));

/** The proxy for a request of our own to `url`, if there is one. */
export function proxyFor(url: URL, env: NodeJS.ProcessEnv): ProxyServer | undefined {
  const proxy =
    (url.protocol === 'https:' ? readProxy(env, 'https_proxy') : undefined) ?? readProxy(env, 'http_proxy');
  return proxy && !exemptions(env).some((entry) => covers(entry, url)) ? proxy : undefined;
}

/** The proxy's URL with its login, encoded as every program reads it. */
export function urlWithLogin({ address, login }: ProxyServer): string {
  if (!login) return address;
  const userInfo = `${encodeURIComponent(login.username)}:${encodeURIComponent(login.password)}`;
  return address.replace('://', () => `://${userInfo}@`);
}

/** The proxy settings for another program, in both cases, since programs differ in which they read. */
export function proxyVariables(env: NodeJS.ProcessEnv): Record<string, string> {
  const values = proxiesIn(env).map((proxy) => [proxy.variable, urlWithLogin(proxy)] as const);
  if (values.length === 0) return {};
  return Object.fromEntries(
    [...values, ['no_proxy', exemptions(env).join(',')] as const].flatMap(([name, value]) => [
      [name.toLowerCase(), value],
      [name.toUpperCase(), value],
    ]),
  );
}
