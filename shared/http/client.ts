import { connect } from 'node:net';
import type { Readable } from 'node:stream';
import type { SecureContext } from 'node:tls';
import { Agent, type Dispatcher, Pool, ProxyAgent } from 'undici';
import { codeOf } from '../errors.js';
import { unlessAborted } from '../util/abort.js';
import { projectVersion } from '../util/project.js';
import { basicAuthorization } from '../util/url.js';
import { refusesIssuer, trustContext } from './certificates.js';
import { hostOf, type ProxyServer, portOf, proxyFor, urlWithLogin } from './proxies.js';
import { RequestError } from './request-error.js';

export type HttpResponse = Dispatcher.ResponseData;

interface HttpRequest {
  method?: string;
  headers?: Record<string, string>;
  /** A stream is given as a function that opens it, since a request may be tried on a second route. */
  body?: string | Buffer | (() => Readable);
  signal?: AbortSignal;
  /** Milliseconds to wait for the answer to begin, in place of the client's `silence`. */
  headersTimeout?: number;
}

interface HttpClientOptions {
  /** Milliseconds without a byte after which a request fails. */
  silence: number;
  /**
   * The hosts are the operator's own, such as the farm's server. Those are often on the local network,
   * where a proxy that was set for the internet does not reach, so they need no entry in no_proxy.
   */
  ownHosts?: boolean;
}

const MOST_REDIRECTS = 5;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
/** How long a proxy may take to open a tunnel. */
const TUNNEL_TIMEOUT_MS = 20_000;
/** How long a host may take to accept a direct connection. It allows for a lost packet. */
const PROBE_TIMEOUT_MS = 3000;
/** A firewall that drops packets makes each probe take its whole time, so one is not repeated sooner than this. */
const PROBE_PAUSE_MS = 30_000;

/** How a host met a direct connection. One that refuses it is reachable, but its server is down. */
type Probe = 'accepted' | 'refused' | 'unreachable';

/** Makes every HTTP request of ours, with the environment's proxy, the machine's CAs and our User-Agent. */
export class HttpClient {
  readonly #options: HttpClientOptions;
  /** Each is made on first use. */
  readonly #dispatchers = new Map<string, Dispatcher>();
  /** The origins that are reached directly though a proxy is set. */
  readonly #direct = new Set<string>();
  readonly #probePausedUntil = new Map<string, number>();
  /** The errors of tunnels that never opened, after which a request is known to be unsent. */
  readonly #tunnelErrors = new WeakSet<Error>();
  /** Unset while the CAs that come with Node have been enough. Loading the others takes 5 MB and up to 0.1 s. */
  #secureContext: SecureContext | undefined;
  #closed = false;

  constructor(options: HttpClientOptions) {
    this.#options = options;
  }

  /** Rejects with a RequestError if no answer comes. The caller must read or dump the answer's body. */
  request(url: string | URL, request: HttpRequest = {}): Promise<HttpResponse> {
    const response = this.#route(new URL(url), request);
    // undici does not notice an abort while it is still connecting.
    return request.signal ? unlessAborted(response, request.signal) : response;
  }

  /** A GET that follows redirects. `headers` may hold a login, so they stay with the first origin. */
  async get(url: string, { headers, signal }: HttpRequest = {}): Promise<HttpResponse> {
    let target = new URL(url);
    for (let redirects = 0; ; redirects++) {
      const response = await this.request(target, { headers, signal });
      const location = response.headers.location?.toString() ?? '';
      const next = location && URL.canParse(location, target.href) ? new URL(location, target) : undefined;
      const isRedirect = REDIRECT_STATUSES.includes(response.statusCode) && redirects < MOST_REDIRECTS;
      if (!isRedirect || !next || !/^https?:$/.test(next.protocol)) return response;
      await response.body.dump();
      if (next.origin !== target.origin) headers = undefined;
      target = next;
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#dispatchers.values()].map((dispatcher) => dispatcher.destroy()));
  }

  async #route(url: URL, request: HttpRequest): Promise<HttpResponse> {
    const proxy = proxyFor(url, process.env);
    if (!proxy || !this.#options.ownHosts) return await this.#send(url, request, proxy);
    // A name with no dot, such as a Compose service's, means nothing to a proxy.
    if (/^[\w-]+$/.test(url.hostname)) return await this.#send(url, request, undefined);

    if (url.protocol === 'http:') {
      // A proxy would read the API key, and its refusal can't be told from the host's own answer.
      const isDirect = this.#direct.has(url.origin) || (await this.#probe(url)) !== 'unreachable';
      return await this.#send(url, request, isDirect ? undefined : proxy);
    }
    if (!this.#direct.has(url.origin)) {
      try {
        return await this.#send(url, request, proxy);
      } catch (error) {
        const unsent = error instanceof RequestError && error.unsent;
        if (!unsent || (await this.#probe(url)) !== 'accepted') throw error;
      }
    }
    return await this.#send(url, request, undefined).catch((error: unknown) => {
      // Try the proxy again next time: it may only have been down, and a firewall may have accepted the probe.
      if (!request.signal?.aborted) this.#direct.delete(url.origin);
      throw error;
    });
  }

  /** Tries a direct connection. If the host accepts it, later requests to that host go the same way. */
  async #probe(url: URL): Promise<Probe> {
    if (performance.now() < (this.#probePausedUntil.get(url.origin) ?? 0)) return 'unreachable';
    const socket = connect({ host: hostOf(url), port: portOf(url), timeout: PROBE_TIMEOUT_MS });
    const outcome = await new Promise<Probe | 'timeout'>((resolve) => {
      socket.on('connect', () => resolve('accepted'));
      socket.on('timeout', () => resolve('timeout'));
      socket.on('error', (error) => resolve(wasRefused(error) ? 'refused' : 'unreachable'));
    });
    socket.destroy();
    if (outcome === 'accepted') this.#direct.add(url.origin);
    if (outcome !== 'timeout') return outcome;
    this.#probePausedUntil.set(url.origin, performance.now() + PROBE_PAUSE_MS);
    return 'unreachable';
  }

  async #send(url: URL, request: HttpRequest, proxy: ProxyServer | undefined): Promise<HttpResponse> {
    const trustedAll = this.#secureContext !== undefined;
    try {
      return await this.#sendOnce(url, request, proxy);
    } catch (error) {
      if (trustedAll || !refusesIssuer(codeOf(error) ?? '')) throw error;
      // The handshake failed, so nothing of the request was sent.
      this.#secureContext = trustContext();
      return await this.#sendOnce(url, request, proxy);
    }
  }

  async #sendOnce(url: URL, request: HttpRequest, proxy: ProxyServer | undefined): Promise<HttpResponse> {
    if (proxy && !(/^(https?|socks5h?):/.test(proxy.address) && URL.canParse(proxy.address)))
      throw RequestError.ofUnusableProxy(proxy);
    const { silence } = this.#options;
    const { method = 'GET', headersTimeout = silence, signal } = request;
    const body = typeof request.body === 'function' ? request.body() : request.body;
    const headers = { 'user-agent': userAgent(), ...request.headers };
    const path = url.pathname + url.search;
    const common = { method, body, signal, headersTimeout, bodyTimeout: silence };
    try {
      if (!proxy) return await this.#agent().request({ ...common, origin: url.origin, path, headers });
      if (url.protocol === 'https:' || proxy.address.startsWith('socks'))
        return await this.#tunnelsOf(proxy).request({ ...common, origin: url.origin, path, headers });

      // Most proxies open tunnels to port 443 alone, so plain HTTP is handed over as curl does it.
      const via = new URL(proxy.address);
      const response = await this.#agent().request({
        ...common,
        ...{ origin: via.origin, servername: /^[\d.]+$|:/.test(via.hostname) ? '' : via.hostname },
        path: url.origin + path,
        headers: { ...headers, host: url.host, 'proxy-authorization': proxyAuthorization(proxy) },
      });
      if (response.statusCode !== 407) return response;
      await response.body.dump();
      throw RequestError.ofProxyStatus(407, proxy);
    } catch (error) {
      if (typeof body === 'object' && 'destroy' in body) body.destroy();
      throw RequestError.from(error, proxy, error instanceof Error && this.#tunnelErrors.has(error));
    }
  }

  #agent(): Dispatcher {
    return this.#dispatcher('direct', () => new Agent({ connect: { secureContext: this.#secureContext } }));
  }

  #tunnelsOf(proxy: ProxyServer): Dispatcher {
    return this.#dispatcher(urlWithLogin(proxy), () => {
      const tls = { secureContext: this.#secureContext };
      return new ProxyAgent({
        // undici always lets a SOCKS proxy resolve names, which curl calls socks5h.
        uri: urlWithLogin(proxy).replace(/^socks5h/, 'socks5'),
        token: proxyAuthorization(proxy),
        headers: { 'user-agent': userAgent() },
        requestTls: tls,
        proxyTls: tls,
        clientFactory: (origin, options) =>
          new Pool(origin, { ...options, headersTimeout: TUNNEL_TIMEOUT_MS }),
        factory: (origin, options) =>
          new Pool(origin, options).on('connectionError', (_origin, _targets, error) => {
            this.#tunnelErrors.add(error);
          }),
      });
    });
  }

  #dispatcher(route: string, make: () => Dispatcher): Dispatcher {
    if (this.#closed) throw new Error('the client is closed');
    const key = `${route} with ${this.#secureContext ? 'all' : 'public'} CAs`;
    const dispatcher = this.#dispatchers.get(key) ?? make();
    this.#dispatchers.set(key, dispatcher);
    return dispatcher;
  }
}

/** A name with several addresses fails with one error for each. */
const wasRefused = (error: unknown): boolean =>
  error instanceof AggregateError ? error.errors.some(wasRefused) : codeOf(error) === 'ECONNREFUSED';
const userAgent = (): string => `vieter-ts/${projectVersion()}`;
const proxyAuthorization = ({ login }: ProxyServer): string | undefined =>
  basicAuthorization(login).authorization;
