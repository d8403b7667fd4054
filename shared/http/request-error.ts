import { codeOf, messageOf } from '../errors.js';
import { certificateAdvice } from './certificates.js';
import type { ProxyServer } from './proxies.js';

interface Details {
  /** The cause in a word or two that hold no part of the request's URL. */
  code: string | undefined;
  /** The fix, where the cause lies with a proxy or a certificate. It holds no part of the URL either. */
  advice: string | undefined;
  /** The proxy did not connect to the host, so the host has not seen the request. */
  unsent: boolean;
}

/** A request got no answer from its host. The message is the cause, to be put in parentheses. */
export class RequestError extends Error {
  readonly code: string | undefined;
  readonly advice: string | undefined;
  readonly unsent: boolean;

  constructor(cause: string, { code, advice, unsent }: Details) {
    super(cause);
    this.code = code;
    this.advice = advice;
    this.unsent = unsent;
  }

  static from(error: unknown, proxy: ProxyServer | undefined, unsent: boolean): RequestError {
    if (error instanceof RequestError) return error;
    const cause = messageOf(error);
    // undici gives the status of a refused tunnel in its message alone.
    const status = /^Proxy response \((\d+)\)/.exec(cause)?.[1];
    if (proxy && status) return RequestError.ofProxyStatus(Number(status), proxy);
    const code = codeOf((error as Error | undefined)?.cause) ?? codeOf(error);
    const advice = certificateAdvice(code ?? '', process.env) ?? (proxy && routeAdvice(proxy));
    return new RequestError(cause, { code, advice, unsent });
  }

  static ofProxyStatus(status: number, proxy: ProxyServer): RequestError {
    const cause = `the proxy answered ${status}`;
    const advice = status === 407 || status === 401 ? loginAdvice(proxy) : routeAdvice(proxy);
    return new RequestError(cause, { code: cause, advice, unsent: true });
  }

  static ofUnusableProxy({ variable }: ProxyServer): RequestError {
    const cause = `${variable} is not a proxy URL`;
    const advice = `Set ${variable} to a URL such as http://proxy.example.org:3128.`;
    return new RequestError(cause, { code: cause, advice, unsent: true });
  }
}

const routeAdvice = ({ address, variable }: ProxyServer): string =>
  `The request went to the proxy ${address}. Check ${variable}, or add the host to no_proxy.`;

const loginAdvice = ({ address, variable }: ProxyServer): string =>
  `The proxy ${address} wants another login. Put it in ${variable}, as http://USER:PASSWORD@HOST:PORT.`;

/** The fix for a failed request: that of its proxy or certificate, or else the caller's own. */
export function adviceFor(error: unknown, otherwise: string): string {
  return (error instanceof RequestError && error.advice) || otherwise;
}
