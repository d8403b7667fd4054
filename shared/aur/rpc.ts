import { z } from 'zod';
import { messageOf, UserError } from '../errors.js';
import { HttpClient } from '../http/client.js';
import { adviceFor } from '../http/request-error.js';
import { packageNameProblem } from '../names.js';
import { parseRetryAfter, RateLimited, retry, TransientError } from '../retry.js';
import { type Clock, systemClock } from '../util/clock.js';
import { parseJson } from '../util/json.js';
import { readUpTo } from '../util/streams.js';
import { formatDuration } from '../util/text.js';

/** The AUR takes URIs of up to 4443 bytes. */
const LONGEST_URI = 4000;
const LARGEST_ANSWER_BYTES = 32 * 1024 ** 2;
const SILENCE_MS = 30_000;
const RETRY_FOR_MS = 10_000;
/** The AUR counts requests by the day, so a 429 with no Retry-After is not worth a retry. */
const RATE_LIMIT_WAIT_MS = 3_600_000;

const name = z.string().refine((value) => !packageNameProblem(value));
const relations = z.array(z.string()).default([]);
const aurPackage = z.object({
  Name: name,
  PackageBase: name,
  Version: z.string(),
  Description: z.string().nullish(),
  NumVotes: z.number().default(0),
  Popularity: z.number().default(0),
  OutOfDate: z.number().nullish(),
  /** Unix seconds. The AUR sets it at each push. */
  LastModified: z.number().default(0),
  /** Null for an orphan. */
  Maintainer: z.string().nullish(),
  // Only `info` fills these.
  CoMaintainers: z.array(z.string()).default([]),
  Depends: relations,
  MakeDepends: relations,
  CheckDepends: relations,
  Provides: relations,
});
const answer = z.object({ error: z.string().optional(), results: z.array(aurPackage).default([]) });

export type AurPackage = z.output<typeof aurPackage>;

interface AurOptions {
  clock?: Clock;
  signal?: AbortSignal;
  /** Calls `send` when the AUR's rate allows. */
  pace?<T>(url: string, send: () => Promise<T>): Promise<T>;
}

/** Version 5 of the AUR's RPC interface. Requests go one at a time. */
export class Aur {
  readonly #base: string;
  readonly #http = new HttpClient({ silence: SILENCE_MS });
  readonly #options: Required<AurOptions>;

  constructor(base: string, options: AurOptions = {}) {
    this.#base = base;
    const { signal } = new AbortController();
    this.#options = { clock: systemClock, signal, pace: (_url, send) => send(), ...options };
  }

  get url(): string {
    return this.#base;
  }

  close(): Promise<void> {
    return this.#http.close();
  }

  cloneUrl(packageBase: string): string {
    return `${this.#base}/${packageBase}.git`;
  }

  search(word: string, by: 'name-desc' | 'provides'): Promise<AurPackage[]> {
    return this.#get(`${this.#base}/rpc?v=5&type=search&by=${by}&arg=${encodeURIComponent(word)}`);
  }

  /** The packages of these names that exist, in as few requests as fit. */
  async info(names: string[]): Promise<AurPackage[]> {
    const urls: string[] = [];
    for (const name of new Set(names)) {
      const argument = `&arg%5B%5D=${encodeURIComponent(name)}`;
      const last = urls.at(-1);
      if (last && last.length + argument.length <= LONGEST_URI) urls[urls.length - 1] += argument;
      else urls.push(`${this.#base}/rpc?v=5&type=info${argument}`);
    }
    const found: AurPackage[] = [];
    for (const url of urls) found.push(...(await this.#get(url)));
    return found;
  }

  #get(url: string): Promise<AurPackage[]> {
    const { clock, signal, pace } = this.#options;
    return retry(() => pace(url, () => this.#getOnce(url)), {
      clock,
      signal,
      retryFor: RETRY_FOR_MS,
      onError: () => {},
    });
  }

  async #getOnce(url: string): Promise<AurPackage[]> {
    const { status, wait, text } = await this.#fetch(url);
    if (status === 429) {
      const when = wait ? `in ${formatDuration(wait)}` : 'later';
      throw new RateLimited(
        `The AUR has had too many requests from this address (429). Try again ${when}.`,
        wait || RATE_LIMIT_WAIT_MS,
      );
    }
    if (status >= 500)
      throw new TransientError(`The AUR at ${this.#base} answered ${status}. Try again later.`, wait);

    const parsed = answer.safeParse(parseJson(text));
    // The RPC reports its errors with status 200.
    if (parsed.data?.error) {
      const fix = /too (many|small)/i.test(parsed.data.error) ? ' Use a longer word.' : '';
      throw new UserError(`The AUR says: ${parsed.data.error}${fix}`);
    }
    if (status !== 200 || !parsed.success)
      throw new UserError(`${this.#base} gave no AUR answer (${status}). Check aur_url.`);
    return parsed.data.results;
  }

  async #fetch(url: string): Promise<{ status: number; wait: number; text: string }> {
    try {
      const { statusCode, headers, body } = await this.#http.get(url, { signal: this.#options.signal });
      const text = (await readUpTo(body, LARGEST_ANSWER_BYTES))?.toString() ?? '';
      return {
        status: statusCode,
        wait: parseRetryAfter(headers['retry-after'], this.#options.clock.now()),
        text,
      };
    } catch (error) {
      const advice = adviceFor(error, 'Check the network and aur_url.');
      throw new TransientError(`Cannot reach the AUR at ${this.#base} (${messageOf(error)}). ${advice}`);
    }
  }
}
