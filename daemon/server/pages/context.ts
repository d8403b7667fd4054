import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import type { Scope } from '../../../shared/api/tokens.js';
import type { Target } from '../../../shared/api/types.js';
import type { Instance } from '../../../shared/template/instance.js';
import { sendFailure } from '../http/answers.js';
import { Params } from '../http/parameters.js';
import type { Services } from '../services.js';
import type { Session, Sessions } from './sessions.js';
import { view } from './templates.js';

type LinkQuery = Record<string, string | number>;

/** One request for a page: who is signed in, and the ways to link and to reply. */
export class PageContext {
  readonly reply: FastifyReply;
  readonly services: Services;
  readonly sessions: Sessions;
  readonly session: Session | undefined;
  readonly parameters: Params;
  /** This page's path and query, without the leading slash. */
  readonly address: string;
  /** The relative path from this page up to `/`. Links are relative, so that they work under a sub-path. */
  readonly root: string;

  constructor(reply: FastifyReply, services: Services, sessions: Sessions) {
    this.reply = reply;
    this.services = services;
    this.sessions = sessions;
    this.session = sessions.find(reply.request);
    this.parameters = reply.request.parameters;
    this.address = reply.request.url.replace(/^(https?:\/\/[^/]*)?\//, '');
    this.root = '../'.repeat(this.address.replace(/\?.*/, '').split('/').length - 1) || './';
  }

  get form(): Params {
    return new Params(this.reply.request.body);
  }

  get formToken(): string {
    return this.session?.formToken ?? '';
  }

  /** Whether the browser uses HTTPS. Only headers can tell, since TLS ends at a proxy. */
  get isSecure(): boolean {
    const { origin, 'x-forwarded-proto': scheme } = this.reply.request.headers;
    return /^https/.test(String(scheme ?? origin));
  }

  /** The target that the path names. Throws a 404 if there is none. */
  target(): Target {
    return this.services.targets.demand(this.parameters.count('id'));
  }

  /** `to` is a path from `/`, without the slash. Empty values are left out of the query. */
  link(to: string, query: LinkQuery = {}): string {
    const given = Object.entries(query).filter(([, value]) => value);
    const search = new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)]));
    return `${this.root}${to}${search.size > 0 ? `?${search}` : ''}`;
  }

  redirect(to: string, query?: LinkQuery): FastifyReply {
    return this.reply.redirect(this.link(to, query), 303);
  }

  /** Ends a form's request. The page at `to` then says what was done, once. */
  done(to: string, ...sentences: string[]): void {
    if (this.session) this.sessions.results.set(this.session.digest, sentences);
    this.redirect(to);
  }

  /** Whether whoever is signed in has `right`, and has it for `repo` if that is given. */
  may(right: Scope, repo?: string): boolean {
    const caller = this.session?.caller;
    if (!caller?.has(right)) return false;
    return repo === undefined || caller.reaches(repo);
  }

  /** With `refresh`, the page's script keeps it up to date. */
  show(title: string, content: Instance, { status = 200, refresh = false } = {}): void {
    const { root } = this;
    const page = view('layout', { root, title, content, refresh: String(refresh) });
    if (this.session) {
      const { digest, caller } = this.session;
      const menu = page.block('signed-in', { root, token: this.formToken, name: caller.name });
      if (this.may('admin')) menu.block('admin', { root });
      const result = this.sessions.results.get(digest);
      this.sessions.results.delete(digest);
      if (result) {
        const block = page.block('result');
        for (const text of result) block.block('sentence', { text });
      }
    } else {
      page.block('signed-out', { root });
    }
    this.reply.code(status).type('text/html; charset=utf-8');
    this.stream(page.render());
  }

  stream(body: Readable): void {
    const { raw, request } = this.reply;
    // Fastify's error handler does not hear of a failure once the reply has begun.
    body.on('error', (error) => raw.headersSent && sendFailure(raw, error, this.services.log));
    // For HEAD, Fastify would read the body to its end, which a live log may never reach.
    this.reply.send(request.method === 'HEAD' ? Readable.from([]) : body);
  }
}
