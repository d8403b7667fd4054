import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { removeTree } from '../../../shared/util/files.js';
import type { Remote } from '../../git/credentials.js';
import { type RecipeState, stateOfLoneRecipe } from '../../git/fetch-recipe.js';
import { RecipeTree } from '../../git/recipe-tree.js';
import type { Remotes } from '../../git/remotes.js';

/** Caches the remotes' answers during one pass. Targets that share a URL share the request and the clone. */
export interface RemoteCache {
  /** The commit at a branch, if it exists. Calls made in one tick for one URL share a request. */
  head(remote: Remote, branch: string): Promise<string | undefined>;
  /** The state of the recipe in `path` at the branch's head. This clones the remote. */
  recipe(url: string, branch: string, path: string): Promise<RecipeState>;
  loneRecipe(url: string): Promise<RecipeState>;
  close(): Promise<void>;
}

export class GitRemoteCache implements RemoteCache {
  readonly #remotes: Remotes;
  readonly #scratch: string;
  readonly #signal: AbortSignal;
  readonly #gathering = new Map<string, { branches: Set<string>; heads: Promise<Map<string, string>> }>();
  readonly #trees = new Map<string, Promise<RecipeTree>>();
  readonly #downloads = new Map<string, Promise<RecipeState>>();
  #folder: Promise<string> | undefined;

  constructor(remotes: Remotes, scratch: string, signal: AbortSignal) {
    this.#remotes = remotes;
    this.#scratch = scratch;
    this.#signal = signal;
  }

  async head(remote: Remote, branch: string): Promise<string | undefined> {
    const key = `${remote.trusted} ${remote.url}`;
    const request = once(this.#gathering, key, () => {
      const branches = new Set<string>();
      const heads = Promise.resolve().then(() => {
        this.#gathering.delete(key);
        return this.#remotes.heads(remote, [...branches], this.#signal, true);
      });
      return { branches, heads };
    });
    request.branches.add(branch);
    return (await request.heads).get(branch);
  }

  async recipe(url: string, branch: string, path: string): Promise<RecipeState> {
    const tree = await once(this.#trees, `${url} ${branch}`, async () => {
      this.#folder ??= mkdtemp(join(this.#scratch, 'check-'));
      const clone = join(await mkdtemp(join(await this.#folder, 'clone-')), 'git');
      await this.#remotes.clone({ url, trusted: true }, branch, clone, true, this.#signal);
      return await RecipeTree.read(this.#remotes, clone, this.#signal);
    });
    return { commit: tree.commit, fingerprint: (await tree.recipeAt(path)).fingerprint };
  }

  loneRecipe(url: string): Promise<RecipeState> {
    return once(this.#downloads, url, () =>
      this.#remotes.download({ url, trusted: true }, this.#signal, true).then(stateOfLoneRecipe),
    );
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#trees.values());
    await this.#folder?.then(removeTree).catch(() => {});
  }
}

function once<T>(made: Map<string, T>, key: string, make: () => T): T {
  const value = made.get(key) ?? make();
  made.set(key, value);
  return value;
}
