import { createHmac, randomBytes } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Services } from '../services.js';

const COOKIE = 'vieter_session';
const COOKIE_OPTIONS = { path: '/', httpOnly: true, sameSite: 'lax' } as const;
const LIFETIME_SECONDS = 14 * 24 * 3600;

export interface Session {
  digest: string;
  /** Every form sends it back. Only this session's pages know it, so another site can't submit a form. */
  formToken: string;
}

/**
 * The cookie holds a random token, and the database holds the token's HMAC under the API key. So a copy of
 * the database signs nobody in, and a new key signs everybody out.
 */
export class Sessions {
  readonly #services: Services;

  constructor(services: Services) {
    this.#services = services;
  }

  find({ cookies }: FastifyRequest): Session | undefined {
    const token = cookies[COOKIE];
    if (!token) return undefined;
    const digest = this.#digest('session', token);
    const sql = 'SELECT 1 FROM sessions WHERE digest = ? AND expires_at > ?';
    if (!this.#services.state.get(sql, digest, this.#now())) return undefined;
    return { digest, formToken: this.#digest('form', token) };
  }

  begin(reply: FastifyReply, secure: boolean): void {
    const { state } = this.#services;
    const token = randomBytes(32).toString('base64url');
    const expiry = this.#now() + LIFETIME_SECONDS;
    state.transaction(() => {
      state.run('DELETE FROM sessions WHERE expires_at <= ?', this.#now());
      state.run('INSERT INTO sessions VALUES (?, ?)', this.#digest('session', token), expiry);
    });
    reply.setCookie(COOKIE, token, { ...COOKIE_OPTIONS, secure, maxAge: LIFETIME_SECONDS });
  }

  end(reply: FastifyReply, secure: boolean): void {
    this.#services.state.run('DELETE FROM sessions WHERE digest = ?', this.find(reply.request)?.digest);
    reply.clearCookie(COOKIE, { ...COOKIE_OPTIONS, secure });
  }

  #now(): number {
    return Math.floor(this.#services.clock.now() / 1000);
  }

  #digest(purpose: string, token: string): string {
    return createHmac('sha256', this.#services.config.api_key)
      .update(`${purpose} ${token}`)
      .digest('base64url');
  }
}
