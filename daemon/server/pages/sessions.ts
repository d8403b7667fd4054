import { createHmac, randomBytes } from 'node:crypto';
import type { Clock } from '../../../shared/util/clock.js';
import type { State } from '../store/state.js';

const COOKIE = 'vieter_session';
const LIFETIME_SECONDS = 14 * 24 * 3600;

export interface Session {
  digest: string;
  /** Known to this session's pages alone, so that another site can't fill in their forms. */
  formToken: string;
}

/**
 * Sign-ins. A cookie holds a random token that says nothing of the key. The database holds its digest
 * under the key, so a copy of the database signs nobody in, and a new key signs everybody out.
 */
export class Sessions {
  readonly #state: State;
  readonly #key: string;
  readonly #clock: Clock;

  constructor(state: State, key: string, clock: Clock) {
    this.#state = state;
    this.#key = key;
    this.#clock = clock;
  }

  find(cookies = ''): Session | undefined {
    const token = new RegExp(`(?:^|;\\s*)${COOKIE}=([\\w-]+)`).exec(cookies)?.[1];
    if (!token) return undefined;
    const digest = this.#digest('session', token);
    const found = this.#state.get(
      'SELECT 1 FROM sessions WHERE digest = ? AND expires_at > ?',
      digest,
      this.#now(),
    );
    return found ? { digest, formToken: this.#digest('form', token) } : undefined;
  }

  /** Returns the value for Set-Cookie, as does `end`. */
  begin(secure: boolean): string {
    const token = randomBytes(32).toString('base64url');
    this.#state.transaction(() => {
      this.#state.run('DELETE FROM sessions WHERE expires_at <= ?', this.#now());
      this.#state.run(
        'INSERT INTO sessions VALUES (?, ?)',
        this.#digest('session', token),
        this.#now() + LIFETIME_SECONDS,
      );
    });
    return cookie(token, LIFETIME_SECONDS, secure);
  }

  end(session: Session | undefined, secure: boolean): string {
    this.#state.run('DELETE FROM sessions WHERE digest = ?', session?.digest ?? '');
    return cookie('', 0, secure);
  }

  #now(): number {
    return Math.floor(this.#clock.now() / 1000);
  }

  #digest(purpose: string, token: string): string {
    return createHmac('sha256', this.#key).update(`${purpose} ${token}`).digest('base64url');
  }
}

const cookie = (token: string, seconds: number, secure: boolean): string =>
  `${COOKIE}=${token}; Path=/; Max-Age=${seconds}; HttpOnly; SameSite=Lax${secure ? '; Secure' : ''}`;
