import { posix } from 'node:path';
import { hashOf } from '../../shared/util/hash.js';
import type { Remotes } from './remotes.js';

const LINK = '120000';
const SUBMODULE = '160000';
/** Each link costs a run of git. Past this many, the whole repository counts as the recipe. */
const MOST_LINKS = 100;

export interface TreeEntry {
  mode: string;
  object: string;
  path: string;
}

export interface RecipeListing {
  fingerprint: string;
  paths: string[];
  submodules: string[];
}

const within = (path: string, folder: string): boolean =>
  folder === '.' || `${path}/`.startsWith(`${folder}/`);
const normalize = (...parts: string[]): string => posix.join('.', ...parts).replace(/\/$/, '');

/** The files of a clone's head, as git lists them. No file is opened, so no link is ever followed. */
export class RecipeTree {
  readonly commit: string;
  readonly #entries: TreeEntry[];
  readonly #readBlob: (object: string) => Promise<string>;

  constructor(commit: string, entries: TreeEntry[], readBlob: (object: string) => Promise<string>) {
    this.commit = commit;
    this.#entries = entries;
    this.#readBlob = readBlob;
  }

  static async read(remotes: Remotes, clone: string, signal: AbortSignal): Promise<RecipeTree> {
    const git = (...args: string[]): Promise<string> => remotes.local(args, clone, signal);
    const [commit, listing] = await Promise.all([
      git('rev-parse', 'HEAD'),
      git('ls-tree', '-r', '-z', 'HEAD'),
    ]);
    const entries = [...listing.matchAll(/(\d+) \w+ (\w+)\t([^\0]+)\0/g)].map(
      ([, mode = '', object = '', path = '']) => ({
        mode,
        object,
        path,
      }),
    );
    return new RecipeTree(commit.trim(), entries, (object) => git('cat-file', 'blob', object));
  }

  hasFile(pattern: RegExp): boolean {
    return this.#entries.some(({ path }) => pattern.test(path));
  }

  entriesAt(paths: string[]): TreeEntry[] {
    const wanted = new Set(paths);
    return this.#entries.filter(({ path }) => wanted.has(path));
  }

  /** The recipe in `path` is what lies under it, and whatever its links lead to. */
  async recipeAt(path: string): Promise<RecipeListing> {
    const entries = await this.#reachableFrom(normalize(path));
    return {
      fingerprint: hashOf(entries),
      paths: entries.map((entry) => entry.path),
      submodules: entries.filter((entry) => entry.mode === SUBMODULE).map((entry) => entry.path),
    };
  }

  async #reachableFrom(start: string): Promise<TreeEntry[]> {
    if (start === '.') return this.#entries;
    const found = new Set<TreeEntry>();
    const roots = new Set([start]);
    let links = 0;
    for (const root of roots) {
      // An entry above the root is a link or a submodule on the way to it.
      for (const entry of this.#entries.filter(({ path }) => within(path, root) || within(root, path))) {
        found.add(entry);
        if (entry.mode !== LINK) continue;
        if (++links > MOST_LINKS) return this.#entries;
        const rest = within(root, entry.path) ? root.slice(entry.path.length) : '';
        roots.add(normalize(posix.dirname(entry.path), await this.#readBlob(entry.object), rest));
      }
    }
    return this.#entries.filter((entry) => found.has(entry));
  }
}
