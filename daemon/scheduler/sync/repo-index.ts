import { unlessAbsent } from '../../../shared/api/answers.js';
import { type ApiClient, pathOf } from '../../../shared/api/client.js';
import { retryReadingDatabase } from '../../../shared/api/damaged-database.js';
import { readStaging, type StagingList } from '../../../shared/api/staging.js';
import { readDatabase } from '../../../shared/pacman/database-reader.js';
import type { Provider } from '../../../shared/pacman/dependency.js';
import { libraryAt } from '../../../shared/pacman/libraries.js';
import { type RetryOptions, retry } from '../../../shared/retry.js';

interface Listed extends Provider {
  depends: string[];
  /** Empty unless the listing was asked for with libraries. */
  libraries: string[];
}

export type Listing = Map<string, Listed>;

/** What the server has for one architecture. */
export interface RepoIndex {
  packages(repo: string): Promise<Listing>;
  /** Like `packages`, with each package's libraries, from the much larger `.files` database. */
  libraries(repo: string): Promise<Listing>;
  /** The sets that wait. */
  staging(): Promise<StagingList>;
  /** Makes the next call for the sets, and for `repo` or any repo, ask the server again. */
  expire(repo?: string): void;
}

interface CachedDatabase {
  repo: string;
  current?: Promise<Listing>;
  last?: { etag: string | undefined; listing: Listing };
}

/** Reads the databases that pacman reads, so it works with any server. It waits for one that is down. */
export class ServerRepoIndex implements RepoIndex {
  readonly #client: ApiClient;
  readonly #arch: string;
  readonly #retryOptions: RetryOptions;
  readonly #onNoStaging: () => void;
  #staging: Promise<StagingList> | undefined;
  readonly #copies = new Map<string, CachedDatabase>();

  constructor(client: ApiClient, arch: string, retryOptions: RetryOptions, onNoStaging: () => void) {
    this.#onNoStaging = onNoStaging;
    this.#client = client;
    this.#arch = arch;
    this.#retryOptions = retryOptions;
  }

  packages(repo: string): Promise<Listing> {
    return this.#listing(repo, `${repo}.db`);
  }

  libraries(repo: string): Promise<Listing> {
    return this.#listing(repo, `${repo}.files`);
  }

  staging(): Promise<StagingList> {
    const read = async (): Promise<StagingList> => {
      const list = await readStaging(this.#client, this.#retryOptions.signal);
      if (!list) this.#onNoStaging();
      return { ...list, sets: list?.sets.filter(({ arch }) => arch === this.#arch) ?? [], broken: [] };
    };
    this.#staging ??= retry(read, this.#retryOptions);
    return this.#staging;
  }

  expire(repo?: string): void {
    this.#staging = undefined;
    for (const copy of this.#copies.values()) {
      if (repo === undefined || copy.repo === repo) copy.current = undefined;
    }
  }

  #listing(repo: string, file: string): Promise<Listing> {
    const copy = this.#copies.get(file) ?? { repo };
    this.#copies.set(file, copy);
    copy.current ??= retryReadingDatabase(() => this.#fetch(copy, file), this.#retryOptions);
    return copy.current;
  }

  async #fetch(copy: CachedDatabase, file: string): Promise<Listing> {
    const { last } = copy;
    const headers: Record<string, string> = last?.etag ? { 'If-None-Match': last.etag } : {};
    const options = { headers, signal: this.#retryOptions.signal };
    const answer = await unlessAbsent(
      this.#client.download(pathOf(copy.repo, this.#arch, file), {}, options),
    );
    if (answer?.unchanged && last) return last.listing;

    const listing: Listing = new Map();
    for await (const { name, version, provides, depends, files } of answer ? readDatabase(answer.body) : []) {
      const libraries = files.flatMap((path) => libraryAt(path) ?? []);
      // Copy the strings, since in V8 a slice keeps its source alive, here a package's entire file list.
      listing.set(name, structuredClone({ name, version, provides, depends, libraries }));
    }
    copy.last = { etag: answer?.etag, listing };
    return listing;
  }
}
