import type { BuildConfig } from '../../shared/config/keys/daemon.js';
import { messageOf, UserError } from '../../shared/errors.js';
import { HttpClient, type HttpResponse } from '../../shared/http/client.js';
import { adviceFor } from '../../shared/http/request-error.js';
import type { Logger } from '../../shared/logging/logger.js';
import { parseRetryAfter, RateLimited, TransientError } from '../../shared/retry.js';
import { type Deadline, withDeadline } from '../../shared/util/abort.js';
import type { Clock } from '../../shared/util/clock.js';
import { removeTree } from '../../shared/util/files.js';
import { hashOf } from '../../shared/util/hash.js';
import { readUpTo } from '../../shared/util/streams.js';
import { formatDuration, maskCredentials } from '../../shared/util/text.js';
import { basicAuthorization, splitLogin } from '../../shared/util/url.js';
import { GitAuth, type GitFolders, type Remote } from './credentials.js';
import { runGit } from './git.js';
import { HostLimiter, type HostRequest } from './host-pacing.js';

/** A clone may take this many times `remote_timeout`, as long as it is never silent for one. */
const CLONE_TIMEOUT_FACTOR = 30;
const LARGEST_PKGBUILD_BYTES = 4 * 1024 ** 2;
/** The wait after a 429 with no Retry-After. */
const RATE_LIMIT_WAIT_MS = 60_000;
/** How many HTTP requests git makes for a command. */
const LS_REMOTE_COST = 2;
const FETCH_COST = 3;

/** Among the branches asked of `heads`, this stands for a hash of all the tags. No branch can have this name. */
export const ALL_TAGS = '*';

const refusal = (status: number, message: string, wait: number): TransientError =>
  status === 429 ? new RateLimited(message, wait || RATE_LIMIT_WAIT_MS) : new TransientError(message, wait);

const hashOfTags = (refs: Map<string, string>): string =>
  hashOf([...refs].filter(([name]) => name.startsWith('refs/tags/')).sort()).slice(0, 16);

/** Every request that the daemon makes to a recipe's or a source's host. */
export class Remotes {
  readonly limiter: HostLimiter;
  readonly #auth: GitAuth;
  readonly #clock: Clock;
  readonly #timeout: number;
  readonly #http: HttpClient;

  constructor(config: BuildConfig, folders: GitFolders, clock: Clock, log?: Logger) {
    this.#auth = new GitAuth(config, folders);
    this.limiter = new HostLimiter(config, clock, log);
    this.#clock = clock;
    this.#timeout = config.remote_timeout * 1000;
    // Each request's own deadline is shorter than this timeout, and has the better message.
    this.#http = new HttpClient({ silence: 2 * this.#timeout });
  }

  /** A folder for temporary files, which is emptied at each start. */
  get scratch(): string {
    return this.#auth.folders.scratch;
  }

  /** The commit at each of `branches` that exists. The empty name is the default branch; a tag will do. */
  async heads(
    remote: Remote,
    branches: string[],
    signal: AbortSignal,
    isCheck = false,
  ): Promise<Map<string, string>> {
    const refsOf = (name: string): string[] => {
      if (name === ALL_TAGS) return ['refs/tags/*'];
      if (name === '' || name === 'HEAD') return ['HEAD'];
      return [`refs/heads/${name}`, `refs/tags/${name}^{}`, `refs/tags/${name}`];
    };
    const args = ['ls-remote', '--', splitLogin(remote.url).url, ...branches.flatMap(refsOf)];
    const listing = await this.#send(remote, args, this.scratch, 1, {
      signal,
      isCheck,
      cost: LS_REMOTE_COST,
    });
    const refs = new Map(listing.split('\n').map((line) => line.split('\t').reverse() as [string, string]));
    const heads = new Map<string, string>();
    for (const branch of branches) {
      const commit =
        branch === ALL_TAGS
          ? hashOfTags(refs)
          : refsOf(branch)
              .map((ref) => refs.get(ref))
              .find(Boolean);
      if (commit) heads.set(branch, commit);
    }
    return heads;
  }

  /** Every branch and tag. The other refs are left out, since a forge keeps the commits of forks there. */
  async branchesAndTags(remote: Remote, signal: AbortSignal): Promise<{ name: string; commit: string }[]> {
    const args = ['ls-remote', '--heads', '--tags', '--', splitLogin(remote.url).url];
    const listing = await this.#send(remote, args, this.scratch, 1, { signal, cost: LS_REMOTE_COST });
    const refs = listing.matchAll(/^([\da-f]+)\trefs\/(?:heads|tags)\/(.+?)(?:\^\{\})?$/gm);
    return [...refs].map(([, commit = '', name = '']) => ({ name, commit }));
  }

  /**
   * Clones `branch` into the new `folder`. The history is included, since a recipe may derive its version from
   * it. With `namesOnly`, the clone is shallow and checks out no files.
   */
  async clone(
    remote: Remote,
    branch: string,
    folder: string,
    namesOnly: boolean,
    signal: AbortSignal,
  ): Promise<void> {
    const clone = (flags: string[]): Promise<string> => {
      const args = ['clone', '--progress', '--single-branch', ...flags];
      if (branch && branch !== 'HEAD') args.push(`--branch=${branch}`);
      if (namesOnly) args.push('--no-checkout');
      return this.fetch(remote, [...args, '--', splitLogin(remote.url).url, folder], this.scratch, signal);
    };
    if (!namesOnly) return void (await clone([]));
    try {
      // Small blobs are still fetched, since git stores a symlink's destination in one.
      await clone(['--depth=1', '--filter=blob:limit=4k']);
    } catch (error) {
      if (!messageOf(error).includes('does not support shallow')) throw error;
      await removeTree(folder);
      await clone([]);
    }
  }

  /** Runs a git command in `folder` that transfers objects from `remote`. */
  fetch(remote: Remote, args: string[], folder: string, signal: AbortSignal): Promise<string> {
    return this.#send(remote, args, folder, CLONE_TIMEOUT_FACTOR, { signal, cost: FETCH_COST });
  }

  /** Runs a git command that stays within the clone in `folder`. */
  async local(args: string[], folder: string, signal: AbortSignal): Promise<string> {
    const env = await this.#auth.gitEnvironment({ url: '', trusted: false });
    return runGit({
      args,
      folder,
      env,
      signal,
      silence: this.#timeout * CLONE_TIMEOUT_FACTOR,
      subject: 'the clone',
    });
  }

  /** The content of a lone PKGBUILD. */
  download(remote: Remote, signal: AbortSignal, isCheck = false): Promise<Buffer> {
    const subject = maskCredentials(remote.url);
    return this.limiter.request({ url: remote.url, signal, isCheck, cost: 1 }, () =>
      this.#get(remote, '', signal, async (response) => {
        const body = await readUpTo(response.body, LARGEST_PKGBUILD_BYTES);
        const status = response.statusCode;
        if (status === 429 || status === 408 || status >= 500)
          throw refusal(status, `${subject} answered ${status}.`, this.#waitAskedBy(response));
        if (status !== 200) throw new UserError(`${subject} answered ${status}. Check the target's URL.`);
        if (!body || /^\s*<(!doctype|html)/i.test(body.toString('latin1', 0, 100))) {
          throw new UserError(`${subject} is not a PKGBUILD. Link to the raw file, or use a git target.`);
        }
        return body;
      }),
    );
  }

  async close(): Promise<void> {
    await this.#http.close();
  }

  #send(
    remote: Remote,
    args: string[],
    folder: string,
    factor: number,
    request: Omit<HostRequest, 'url'>,
  ): Promise<string> {
    const parent = request.signal;
    return this.limiter.request({ ...request, url: remote.url }, async () => {
      const env = await this.#auth.gitEnvironment(remote);
      try {
        return await withDeadline(this.#deadline(remote, factor), parent, (signal) =>
          runGit({ args, folder, env, signal, silence: this.#timeout, subject: remote.url }),
        );
      } catch (error) {
        const status = /(?:returned error:|RPC failed; HTTP) (429|503)/.exec(messageOf(error))?.[1];
        if (!(error instanceof TransientError && status)) throw error;
        // git does not show Retry-After, so ask once more for the same page.
        const wait = await this.#get(
          remote,
          '/info/refs?service=git-upload-pack',
          parent,
          async (response) => {
            await response.body.dump();
            return this.#waitAskedBy(response);
          },
        ).catch(() => 0);
        throw refusal(Number(status), error.message, wait);
      }
    });
  }

  #get<T>(
    remote: Remote,
    suffix: string,
    parent: AbortSignal,
    read: (response: HttpResponse) => Promise<T>,
  ): Promise<T> {
    return withDeadline(this.#deadline(remote, 1), parent, async (signal) => {
      const headers = basicAuthorization(this.#auth.loginFor(remote));
      try {
        return await read(await this.#http.get(splitLogin(remote.url).url + suffix, { headers, signal }));
      } catch (error) {
        if (error instanceof UserError) throw error;
        const cause = `Cannot reach ${maskCredentials(remote.url)} (${messageOf(error)}).`;
        throw new TransientError(`${cause} ${adviceFor(error, '')}`.trim());
      }
    });
  }

  #waitAskedBy({ headers }: HttpResponse): number {
    return parseRetryAfter(headers['retry-after'], this.#clock.now());
  }

  #deadline(remote: Remote, factor: number): Deadline {
    const limit = this.#timeout * factor;
    const message = `${maskCredentials(remote.url)} gave no full answer in ${formatDuration(limit)}. Check the host, or raise remote_timeout.`;
    return { clock: this.#clock, limit, error: () => new TransientError(message) };
  }
}
