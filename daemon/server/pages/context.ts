import type { ServerResponse } from 'node:http';
import { unescape as decode } from 'node:querystring';
import { pipeline } from 'node:stream/promises';
import type { Instance } from '../../../shared/template/instance.js';
import type { Services } from '../services.js';
import type { Session, Sessions } from './sessions.js';
import type { SignInLimiter } from './sign-in-limiter.js';
import { view } from './templates.js';

/** One request for a page. */
export class PageContext {
  /** Decoded, with no doubled or trailing slash. */
  readonly path: string;
  readonly query: URLSearchParams;
  /** The way from this page up to `/`. Every link is relative, so that it holds under a proxy's sub-path. */
  readonly root: string;
  /** The way from `/` to this page, with its query. */
  readonly address: string;
  readonly session: Session | undefined;
  form = new URLSearchParams();
  readonly response: ServerResponse;
  readonly services: Services;
  readonly sessions: Sessions;
  readonly limiter: SignInLimiter;

  constructor(response: ServerResponse, services: Services, sessions: Sessions, limiter: SignInLimiter) {
    this.response = response;
    this.services = services;
    this.sessions = sessions;
    this.limiter = limiter;
    const url = (response.req.url ?? '/').replace(/^https?:\/\/[^/]*/, '');
    const [path = '', ...query] = url.split('?');
    this.path = decode(path)
      .replace(/\/+/g, '/')
      .replace(/(?<=.)\/$/, '');
    this.query = new URLSearchParams(query.join('?'));
    this.root = '../'.repeat(Math.max(0, path.split('/').length - 2)) || './';
    this.address = url.slice(1);
    this.session = sessions.find(response.req.headers.cookie);
  }

  /** What each form must send back. */
  get formToken(): string {
    return this.session?.formToken ?? '';
  }

  /** Whether the browser came by HTTPS, which ends at a proxy. */
  get isSecure(): boolean {
    const { origin, 'x-forwarded-proto': scheme } = this.response.req.headers;
    return /^https/.test(String(scheme ?? origin));
  }

  /** `to` starts at `/`, without the slash. Empty values are left out of the query. */
  link(to: string, query: Record<string, string | number> = {}): string {
    const given = Object.entries(query).filter(([, value]) => value);
    const search = new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)]));
    return `${this.root}${to}${search.size > 0 ? `?${search}` : ''}`;
  }

  redirect(to: string): void {
    this.response.writeHead(303, { location: this.link(to), 'content-length': 0 }).end();
  }

  /** With `refresh`, the page's script keeps it up to date. */
  async show(title: string, content: Instance, { status = 200, refresh = false } = {}): Promise<void> {
    const { root, response } = this;
    const page = view('layout', { root, title, content, refresh: String(refresh) });
    if (this.session) page.block('signed-in', { root, token: this.formToken });
    else page.block('signed-out', { root });
    response.writeHead(status, { 'content-type': 'text/html; charset=utf-8' });
    if (response.req.method === 'HEAD') response.end();
    else await pipeline(page.render(), response);
  }
}
