import { createHmac, randomBytes } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { LRUCache } from 'lru-cache';
import { API_KEY_HOLDER, Caller } from '../access/caller.js';
import type { Services } from '../services.js';

const COOKIE = 'vieter_session';
const COOKIE_OPTIONS = { path: '/', httpOnly: true, sameSite: 'lax' } as const;
const LIFETIME_SECONDS = 14 * 24 * 3600;

export interface Session {
  digest: string;
  caller: Caller;
  /** Every form sends it back. Only this session's pages know it, so another site can't submit a form. */
  formToken: string;
}

/**
 * The cookie holds a random secret, and the database holds the secret's HMAC under the API key. So a copy of
 * the database signs nobody in, and a new key signs everybody out. Revoking a token deletes its sessions.
 */
export class Sessions {
  /** What a form has done, until the session's next page shows it. By the session's digest. */
  readonly results = new LRUCache<string, string[]>({ max: 1000, ttl: 60_000 });
  readonly #services: Services;

  constructor(services: Services) {
    this.#services = services;
  }

  find({ cookies }: FastifyRequest): Session | undefined {
    const secret = cookies[COOKIE];
    if (!secret) return undefined;
    const digest = this.#digest('session', secret);
    const { state, tokens } = this.#services;
    const sql = 'SELECT token FROM sessions WHERE digest = ? AND expires_at > ?';
    const [tokenName] = state.column<string | null>(sql, digest, this.#now());
    if (tokenName === undefined) return undefined;
    const grant = tokenName === null ? API_KEY_HOLDER : tokens.named(tokenName);
    return grant && { digest, caller: new Caller(grant), formToken: this.#digest('form', secret) };
  }

  begin(reply: FastifyReply, caller: Caller, secure: boolean): void {
    const { state } = this.#services;
    const secret = randomBytes(32).toString('base64url');
    const expiry = this.#now() + LIFETIME_SECONDS;
    const tokenName = caller === API_KEY_HOLDER ? null : caller.name;
    state.transaction(() => {
      state.run('DELETE FROM sessions WHERE expires_at <= ?', this.#now());
      state.run('INSERT INTO sessions VALUES (?, ?, ?)', this.#digest('session', secret), expiry, tokenName);
    });
    reply.setCookie(COOKIE, secret, { ...COOKIE_OPTIONS, secure, maxAge: LIFETIME_SECONDS });
  }

  end(reply: FastifyReply, secure: boolean): void {
    this.#services.state.run('DELETE FROM sessions WHERE digest = ?', this.find(reply.request)?.digest);
    reply.clearCookie(COOKIE, { ...COOKIE_OPTIONS, secure });
  }

  #now(): number {
    return Math.floor(this.#services.clock.now() / 1000);
  }

  #digest(purpose: string, secret: string): string {
    return createHmac('sha256', this.#services.config.api_key)
      .update(`${purpose} ${secret}`)
      .digest('base64url');
  }
}
