import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import type { Connection } from '../config/local-farm.js';
import { messageOf, UserError } from '../errors.js';
import { HttpClient, type HttpResponse } from '../http/client.js';
import { adviceFor } from '../http/request-error.js';
import { TransientError } from '../retry.js';
import { withDeadline } from '../util/abort.js';
import { systemClock } from '../util/clock.js';
import { basicAuthorization, splitLogin } from '../util/url.js';
import { BareNotFound, readAnswer, unlessAbsent } from './answers.js';

/** Whose API answers: ours, that of Vieter 0.4 to 0.6, or that of Vieter 0.3. */
export type Dialect = 'vieter-ts' | 'v1' | '0.3';
export type Query = Record<string, string | number | boolean | undefined>;

export interface CallOptions {
  signal?: AbortSignal;
  /** The path of a file to stream as the body. */
  file?: string;
  /** Told how many bytes of the file have been read so far. */
  onProgress?: (bytes: number) => void;
  body?: Buffer | string;
  /** The server may work on it for as long as on an upload. */
  isSlow?: boolean;
  /** Milliseconds to wait for the answer to begin, in place of the default. 0 is no limit. */
  headersTimeout?: number;
  headers?: Record<string, string>;
}

export interface Download {
  body: AsyncIterable<Buffer>;
  etag: string | undefined;
  /** The server said 304, and the body is empty. */
  unchanged: boolean;
}

const PROBES: Record<Dialect, string> = {
  'vieter-ts': '/api/v1/info',
  v1: '/api/v1/targets',
  '0.3': '/api/repos',
};

// Both limits are on silence, never on a transfer's whole time.
const SILENCE_MS = 60_000;
/** After an upload's last byte, the server unpacks the whole package before it answers. */
const UPLOAD_SILENCE_MS = 30 * 60_000;

/** Talks to one server. A failure is a Refusal, or a TransientError if it is worth a retry. */
export class ApiClient {
  readonly address: string;
  readonly #headers: Record<string, string>;
  readonly #http = new HttpClient({ silence: SILENCE_MS, ownHosts: true });
  #dialect: Dialect | undefined;

  constructor(connection: Connection) {
    const { url, login } = splitLogin(connection.address);
    this.address = url;
    this.#headers = { 'X-Api-Key': connection.apiKey, ...basicAuthorization(login) };
  }

  /** Resolves to the answer's `data`. */
  async call<T>(method: string, path: string, query: Query = {}, options: CallOptions = {}): Promise<T> {
    const attempt = async (): Promise<T> =>
      await this.#read<T>(await this.#send(method, path, query, options), options.signal);
    return await this.#confirming404(attempt, options.signal);
  }

  /**
   * A GET that the server answers only once it has news. It has a timer of its own, since undici would wake the
   * process twice a second for as long as its own runs.
   */
  longPoll<T>(path: string, query: Query, parent: AbortSignal): Promise<T> {
    const error = (): Error => this.#unreachable(new Error('it gave no answer'));
    return withDeadline({ clock: systemClock, limit: SILENCE_MS, error }, parent, (signal) =>
      this.call<T>('GET', path, query, { signal, headersTimeout: 0 }),
    );
  }

  /** Streams an answer that has no envelope. The caller must read the body to its end, or break off. */
  async download(
    path: string,
    query: Query = {},
    options: CallOptions & { method?: string } = {},
  ): Promise<Download> {
    const response = await this.#confirming404(async () => {
      const answer = await this.#send(options.method ?? 'GET', path, query, options);
      if (![200, 304].includes(answer.statusCode)) await this.#read(answer, options.signal);
      return answer;
    }, options.signal);
    return {
      body: this.#guard(response.body, options.signal),
      etag: response.headers.etag?.toString(),
      unchanged: response.statusCode === 304,
    };
  }

  /** Undefined until the server has answered. */
  get lastDialect(): Dialect | undefined {
    return this.#dialect;
  }

  /** The dialect found last, or else the one that answers now. */
  async dialect(signal?: AbortSignal): Promise<Dialect> {
    return this.#dialect ?? (await this.detectDialect(signal));
  }

  /** Asks again, since a server may be upgraded under a running daemon. */
  async detectDialect(signal?: AbortSignal): Promise<Dialect> {
    this.#dialect = await this.#firstToAnswer(['vieter-ts', 'v1', '0.3'], signal);
    return this.#dialect;
  }

  /** Throws unless the server is ours. `feature` is what needs it, as the subject of a sentence. */
  async requireOurServer(feature: string): Promise<void> {
    if ((await this.dialect()) === 'vieter-ts') return;
    throw new UserError(`${feature} needs a vieter-ts server, and ${this.address} is Vieter's own.`);
  }

  async close(): Promise<void> {
    await this.#http.close();
  }

  async #send(method: string, path: string, query: Query, options: CallOptions): Promise<HttpResponse> {
    const parameters = Object.entries(query)
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`);
    const headers = { ...this.#headers, ...options.headers };
    const { file, onProgress, signal } = options;
    // Vieter's server takes no chunked body.
    if (file) headers['Content-Length'] = String((await stat(file)).size);
    const search = parameters.length > 0 ? `?${parameters.join('&')}` : '';
    try {
      return await this.#http.request(`${this.address}${path}${search}`, {
        method,
        headers,
        body: file ? () => openUpload(file, onProgress) : options.body,
        signal,
        headersTimeout: options.headersTimeout ?? (file || options.isSlow ? UPLOAD_SILENCE_MS : SILENCE_MS),
      });
    } catch (error) {
      throw this.#explain(error, options.signal);
    }
  }

  async #read<T>(response: HttpResponse, signal: AbortSignal | undefined): Promise<T> {
    try {
      return await readAnswer<T>(response, this.address);
    } catch (error) {
      throw this.#explain(error, signal);
    }
  }

  /** Callers take a 404 to mean that a package is gone, so check that a bare 404 is not from a proxy. */
  async #confirming404<T>(attempt: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof BareNotFound)) throw error;
      await (this.#dialect ? this.#firstToAnswer([this.#dialect], signal) : this.detectDialect(signal));
      // The server may have come back in between.
      return await attempt();
    }
  }

  async #firstToAnswer(dialects: Dialect[], signal: AbortSignal | undefined): Promise<Dialect> {
    for (const dialect of dialects) {
      const response = await this.#send('GET', PROBES[dialect], { limit: 1 }, { signal });
      if ((await unlessAbsent(this.#read(response, signal))) !== undefined) return dialect;
    }
    throw new TransientError(
      `No Vieter API answers at ${this.address} (404). Check address, with any sub-path.`,
    );
  }

  async *#guard(body: AsyncIterable<Buffer>, signal: AbortSignal | undefined): AsyncGenerator<Buffer> {
    try {
      yield* body;
    } catch (error) {
      throw this.#explain(error, signal);
    }
  }

  #explain(error: unknown, signal: AbortSignal | undefined): unknown {
    if (signal?.aborted) return signal.reason;
    return error instanceof UserError ? error : this.#unreachable(error);
  }

  #unreachable(error: unknown): TransientError {
    const advice = adviceFor(error, 'Check that it runs, and that address is right.');
    return new TransientError(`Cannot reach the server at ${this.address} (${messageOf(error)}). ${advice}`);
  }
}

function openUpload(path: string, onProgress: CallOptions['onProgress']): Readable {
  const file = createReadStream(path);
  if (onProgress) file.pause().on('data', () => onProgress(file.bytesRead));
  return file;
}

/** Joins users' text into a path, each part as one segment. */
export function pathOf(...parts: (string | number)[]): string {
  // Vieter's server does not decode paths, so `:`, `+` and `@` stay unencoded.
  const encode = (part: string | number): string =>
    encodeURIComponent(part).replace(/%(3A|2B|40)/g, decodeURIComponent);
  return parts.map((part) => `/${encode(part)}`).join('');
}
