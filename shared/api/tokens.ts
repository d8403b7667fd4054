import { repoProblem } from '../names.js';
import { quote } from '../util/text.js';
import type { ApiClient } from './client.js';

export const SCOPES = ['read', 'publish', 'worker', 'daemon', 'admin'] as const;
export type Scope = (typeof SCOPES)[number];

/** The name under which the holder of the server's own key acts. No token can have it. */
export const API_KEY_NAME = 'api_key';

/** Who holds a key, and what they may do. */
export interface Grant {
  name: string;
  scope: Scope;
  /** The only repo that the key reaches, or empty for all. */
  repo: string;
}

export interface Token extends Grant {
  /** Unix seconds. */
  created_at: number;
}

/** The answer that makes a token is the only one that holds its secret. */
export interface NewToken extends Token {
  token: string;
}

export function tokenNameProblem(name: string): string | undefined {
  if (name.toLowerCase() === API_KEY_NAME)
    return `The name ${API_KEY_NAME} stands for the server's own key. Choose another.`;
  if (/^[A-Za-z0-9][\w.@-]{0,63}$/.test(name)) return undefined;
  return `The token name ${quote(name)} is not allowed. Use up to 64 letters, digits and @._-, starting with a letter or a digit.`;
}

/** An empty `repo` is refused, since a script's unset variable must not make a token for every repo. */
export function newTokenProblem(name: string, repo: string | undefined): string | undefined {
  return tokenNameProblem(name) ?? (repo === undefined ? undefined : repoProblem(repo));
}

const PATH = '/api/v1/tokens';

export async function createToken(
  client: ApiClient,
  fields: { name: string; scope: Scope; repo: string | undefined },
): Promise<NewToken> {
  await client.requireOurServer('A token');
  return await client.call('POST', PATH, fields);
}

export async function listTokens(client: ApiClient): Promise<Token[]> {
  await client.requireOurServer('A token');
  return await client.call('GET', PATH);
}

export async function revokeToken(client: ApiClient, name: string): Promise<Token> {
  await client.requireOurServer('A token');
  return await client.call('DELETE', `${PATH}/${encodeURIComponent(name)}`);
}
