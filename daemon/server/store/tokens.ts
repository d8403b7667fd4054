import { createHash, randomBytes } from 'node:crypto';
import type { NewToken, Token } from '../../../shared/api/tokens.js';
import { quote } from '../../../shared/util/text.js';
import { HttpError } from '../http/http-error.js';
import type { State } from './state.js';

const COLUMNS = 'name, scope, repo, created_at';
/** It lets a person, or a scanner for leaked secrets, recognise a token. */
const PREFIX = 'vieter_';

/** A secret has 256 random bits, so it needs neither a salt nor a slow hash. */
const digestOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');

/** The keys that can do less than `api_key`. Only their digests are stored. */
export class Tokens {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  create(token: Token): NewToken {
    if (this.named(token.name))
      throw new HttpError(409, `There is already a token ${token.name}. Revoke it, or choose another name.`);
    const secret = PREFIX + randomBytes(32).toString('hex');
    this.#state.run(
      `INSERT INTO tokens (${COLUMNS}, digest) VALUES (:name, :scope, :repo, :created_at, :digest)`,
      { ...token, digest: digestOf(secret) },
    );
    return { ...token, token: secret };
  }

  list(): Token[] {
    return this.#state.all(`SELECT ${COLUMNS} FROM tokens ORDER BY name`);
  }

  named(name: string): Token | undefined {
    return this.#state.get(`SELECT ${COLUMNS} FROM tokens WHERE name = ?`, name);
  }

  withSecret(secret: string): Token | undefined {
    return this.#state.get(`SELECT ${COLUMNS} FROM tokens WHERE digest = ?`, digestOf(secret));
  }

  /** Also ends the token's sessions. */
  revoke(name: string): Token {
    const [token] = this.#state.all<Token>(`DELETE FROM tokens WHERE name = ? RETURNING ${COLUMNS}`, name);
    if (token) return token;
    throw new HttpError(404, `There is no token ${quote(name)}. \`vieter tokens list\` shows the names.`);
  }
}
