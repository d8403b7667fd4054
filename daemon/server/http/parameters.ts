import { quote } from '../../../shared/util/text.js';
import type { Paging } from '../store/state.js';
import { HttpError } from './http-error.js';

declare module 'fastify' {
  interface FastifyRequest {
    /** The parameters of the path and the query. */
    readonly parameters: Params;
  }
}

const DEFAULT_PAGE_SIZE = 25;

/** A request's path and query parameters. Vieter's client sends `0` or an empty value for "not set". */
export class Params {
  readonly #values: Record<string, string | string[] | undefined>;

  constructor(...sources: unknown[]) {
    this.#values = Object.assign(Object.create(null), ...sources);
  }

  /** Undefined only if the parameter is absent. */
  given(name: string): string | undefined {
    const value = this.#values[name];
    if (Array.isArray(value)) throw new HttpError(400, `The parameter ${name} is given twice. Give it once.`);
    return value;
  }

  text(name: string): string {
    return this.given(name) ?? '';
  }

  required(name: string): string {
    const value = this.text(name);
    if (value === '')
      throw new HttpError(400, `The parameter ${name} is missing. Put it in the query string.`);
    return value;
  }

  /** Reads a package name or a version. Neither can contain a space, so a space is an unencoded `+`. */
  word(name: string): string {
    return this.text(name).replaceAll(' ', '+');
  }

  /** Reads the id that a daemon chose for itself or for a build. */
  id(name: string): string {
    const id = this.text(name);
    if (/^[\w.-]{1,64}$/.test(id)) return id;
    throw new HttpError(
      400,
      `The ${name} ${quote(id)} is not allowed. Use up to 64 letters, digits and ._-.`,
    );
  }

  /** Reads a comma-separated list, without duplicates. */
  list(name: string): string[] {
    const items = this.text(name).split(',');
    return [...new Set(items.map((item) => item.trim()))].filter(Boolean);
  }

  /** Reads a whole number, which is 0 if it is not set. */
  count(name: string): number {
    const value = this.text(name);
    if (/^\d{0,15}$/.test(value)) return Number(value);
    throw mustBe(name, value, 'a whole number, 0 or more');
  }

  requiredCount(name: string): number {
    this.required(name);
    return this.count(name);
  }

  /** A flag is true when it is present, unless its value is false, 0, no or off. */
  flag(name: string): boolean {
    const value = this.given(name);
    return value !== undefined && !/^(false|0|no|off)$/i.test(value);
  }

  choice<const T extends string>(name: string, choices: readonly T[]): T | '' {
    const value = this.text(name);
    if (value === '' || choices.includes(value as T)) return value as T | '';
    throw mustBe(name, value, `one of ${choices.join(', ')}`);
  }

  paging(): Paging {
    return { limit: this.count('limit') || DEFAULT_PAGE_SIZE, offset: this.count('offset') };
  }
}

const mustBe = (name: string, value: string, wanted: string): HttpError =>
  new HttpError(400, `The parameter ${name} is ${quote(value)}, but must be ${wanted}.`);
