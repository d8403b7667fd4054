import { API_KEY_NAME, type Grant, SCOPES, type Scope } from '../../../shared/api/tokens.js';
import { quote } from '../../../shared/util/text.js';
import { HttpError } from '../http/http-error.js';
import { isSameSecret } from '../http/key.js';
import type { Services } from '../services.js';

declare module 'fastify' {
  interface FastifyRequest {
    /** Who sent the request. Public routes have none. */
    caller: Caller;
  }
}

/**
 * The rights that each scope has. A worker lacks `publish`, so that every package it uploads belongs to a
 * target, and is subject to that target's checks.
 */
const RIGHTS: Record<Scope, readonly Scope[]> = {
  read: ['read'],
  publish: ['read', 'publish'],
  worker: ['read', 'worker'],
  daemon: ['read', 'worker', 'daemon'],
  admin: SCOPES,
};

/** The holder of `api_key` or of a token. */
export class Caller implements Grant {
  readonly name: string;
  readonly scope: Scope;
  readonly repo: string;

  constructor({ name, scope, repo }: Grant) {
    this.name = name;
    this.scope = scope;
    this.repo = repo;
  }

  has(right: Scope): boolean {
    return RIGHTS[this.scope].includes(right);
  }

  reaches(repo: string): boolean {
    return this.repo === '' || this.repo === repo;
  }

  /** Throws a 403 unless the caller has `right`. */
  demand(right: Scope): void {
    if (this.has(right)) return;
    const enough = SCOPES.filter((scope) => RIGHTS[scope].includes(right)).join(' or ');
    throw new HttpError(403, `The token ${this.name} has the scope ${this.scope}, and this needs ${enough}.`);
  }

  /** Throws a 403 unless the caller reaches `repo`. `subject` names what is in that repo. */
  demandRepo(repo: string, subject = `the repo ${quote(repo)}`): void {
    if (this.reaches(repo)) return;
    throw new HttpError(
      403,
      `The token ${this.name} is only for the repo ${this.repo}, and does not reach ${subject}. Use another token.`,
    );
  }
}

export const API_KEY_HOLDER = new Caller({ name: API_KEY_NAME, scope: 'admin', repo: '' });

/** Undefined if `key` is neither `api_key` nor a token. */
export function callerWithKey(key: string, { config, tokens }: Services): Caller | undefined {
  if (isSameSecret(key, config.api_key)) return API_KEY_HOLDER;
  const token = tokens.withSecret(key);
  return token && new Caller(token);
}
