import { unlessAbsent } from '../../shared/api/answers.js';
import { type ApiClient, pathOf } from '../../shared/api/client.js';
import { type Persistence, persist } from '../../shared/faults.js';
import { readDatabase } from '../../shared/pacman/database-reader.js';
import type { Provider } from '../../shared/pacman/dependency.js';
import { libraryAt } from '../build/libraries.js';

export interface Listed extends Provider {
  /** Empty unless the listing was asked for with libraries. */
  libraries: string[];
}

export type Listing = Map<string, Listed>;

/** What the server has for one architecture. */
export interface Catalog {
  packages(repo: string): Promise<Listing>;
  /** The same with each package's libraries, from the much larger `.files`. */
  libraries(repo: string): Promise<Listing>;
  /** Makes the next look at `repo`, or at any repo, ask the server again. */
  expire(repo?: string): void;
}

interface Copy {
  repo: string;
  current?: Promise<Listing>;
  last?: { etag: string | undefined; listing: Listing };
}

/** Reads the databases that pacman reads, so it works with any server. It waits for one that is away. */
export class ServerCatalog implements Catalog {
  readonly #client: ApiClient;
  readonly #arch: string;
  readonly #persistence: Persistence;
  readonly #copies = new Map<string, Copy>();

  constructor(client: ApiClient, arch: string, persistence: Persistence) {
    this.#client = client;
    this.#arch = arch;
    this.#persistence = persistence;
  }

  packages(repo: string): Promise<Listing> {
    return this.#look(repo, `${repo}.db`);
  }

  libraries(repo: string): Promise<Listing> {
    return this.#look(repo, `${repo}.files`);
  }

  expire(repo?: string): void {
    for (const copy of this.#copies.values()) {
      if (repo === undefined || copy.repo === repo) copy.current = undefined;
    }
  }

  #look(repo: string, file: string): Promise<Listing> {
    const copy = this.#copies.get(file) ?? { repo };
    this.#copies.set(file, copy);
    copy.current ??= persist(() => this.#fetch(copy, file), this.#persistence);
    return copy.current;
  }

  async #fetch(copy: Copy, file: string): Promise<Listing> {
    const { last } = copy;
    const headers: Record<string, string> = last?.etag ? { 'If-None-Match': last.etag } : {};
    const options = { headers, signal: this.#persistence.signal };
    const answer = await unlessAbsent(
      this.#client.download(pathOf(copy.repo, this.#arch, file), {}, options),
    );
    if (answer?.unchanged && last) return last.listing;

    const listing: Listing = new Map();
    for await (const { name, version, provides, files } of answer ? readDatabase(answer.body) : []) {
      const libraries = files.flatMap((path) => libraryAt(path) ?? []);
      // A slice of a string keeps the whole of it alive, here a package's entire list of files.
      listing.set(name, structuredClone({ name, version, provides, libraries }));
    }
    copy.last = { etag: answer?.etag, listing };
    return listing;
  }
}
