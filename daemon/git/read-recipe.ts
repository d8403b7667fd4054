import { lstat, mkdtemp, readFile, readlink, realpath } from 'node:fs/promises';
import { dirname, join, posix } from 'node:path';
import { UserError } from '../../shared/errors.js';
import {
  filesProblem,
  type RecipeFile,
  type RecipeFiles,
  sizeProblem,
} from '../../shared/review/recipe-files.js';
import { removeTree } from '../../shared/util/files.js';
import { quote } from '../../shared/util/text.js';
import { type Location, type RecipeState, stateOfLoneRecipe } from './fetch-recipe.js';
import { isLfsPointer } from './lfs.js';
import { RecipeTree, type TreeEntry } from './recipe-tree.js';
import type { Remotes } from './remotes.js';

/** Each commit costs a run of git. A change that is further back than this counts as gone. */
const MOST_LATER_COMMITS = 200;

/** A recipe as data. Its paths start at the root of its repository. */
export interface RecipeContent extends RecipeState {
  files: RecipeFiles;
}

export interface NewestRecipe extends RecipeContent {
  /** The PKGBUILD at each commit since `commit` that changed it, or undefined if `commit` left the history. */
  pkgbuildsSince(commit: string): Promise<Buffer[] | undefined>;
  /** Whether an earlier commit is missing from the history. A lone PKGBUILD has none to lose. */
  hasLost(commit: string): Promise<boolean>;
}

/**
 * Reads recipes without running them. Targets that share a branch share a clone. A submodule or a Git LFS
 * file is read as its hash, so no host that the recipe names is contacted.
 */
export class RecipeReader {
  readonly #remotes: Remotes;
  readonly #signal: AbortSignal;
  readonly #clones = new Map<string, Promise<string>>();

  constructor(remotes: Remotes, signal: AbortSignal) {
    this.#remotes = remotes;
    this.#signal = signal;
  }

  async newest(location: Location): Promise<NewestRecipe> {
    const { kind, url, path } = location;
    const pkgbuild = posix.join('.', path, 'PKGBUILD');
    if (kind === 'url') {
      const content = await this.#remotes.download({ url, trusted: true }, this.#signal);
      const files = [{ path: pkgbuild, mode: '100644', content }] as const;
      return {
        ...stateOfLoneRecipe(content),
        files,
        pkgbuildsSince: async () => [],
        hasLost: async () => false,
      };
    }
    const clone = await this.#clone(location);
    const pkgbuildsSince = (commit: string): Promise<Buffer[] | undefined> =>
      this.#versionsSince(clone, commit, pkgbuild);
    const hasLost = async (commit: string): Promise<boolean> => !(await this.#isInHistory(clone, commit));
    return { ...(await this.#read(clone, path)), pkgbuildsSince, hasLost };
  }

  /** The recipe as it was, or undefined if its host no longer has that. */
  async earlier(location: Location, commit: string): Promise<RecipeContent | undefined> {
    const newest = await this.newest(location);
    if (newest.commit === commit) return newest;
    if (location.kind === 'url') return undefined;
    const clone = await this.#clone(location);
    if (!(await this.#isInHistory(clone, commit))) return undefined;
    // Other targets may be reading the shared clone, so the commit is checked out beside it.
    const checkout = await mkdtemp(`${clone}-`);
    await this.#git(clone, 'worktree', 'add', '--detach', checkout, commit);
    return await this.#read(checkout, location.path).finally(() => removeTree(checkout));
  }

  async close(): Promise<void> {
    const clones = await Promise.allSettled(this.#clones.values());
    for (const clone of clones) if (clone.status === 'fulfilled') await removeTree(dirname(clone.value));
  }

  #git(folder: string, ...args: string[]): Promise<string> {
    return this.#remotes.local(args, folder, this.#signal);
  }

  #clone({ url, branch }: Location): Promise<string> {
    const key = `${url} ${branch}`;
    const make = async (): Promise<string> => {
      const folder = await realpath(await mkdtemp(join(this.#remotes.scratch, 'review-')));
      try {
        await this.#remotes.clone({ url, trusted: true }, branch, join(folder, 'git'), false, this.#signal);
        return join(folder, 'git');
      } catch (error) {
        await removeTree(folder);
        throw error;
      }
    };
    const clone = this.#clones.get(key) ?? make();
    this.#clones.set(key, clone);
    return clone;
  }

  async #read(checkout: string, path: string): Promise<RecipeContent> {
    const tree = await RecipeTree.read(this.#remotes, checkout, this.#signal);
    const { fingerprint, paths, submodules } = await tree.recipeAt(path);
    const files = await readFiles(checkout, tree.entriesAt(paths));
    // These say where submodules and Git LFS files come from, and may lie above the recipe's folder.
    const pointers = files.filter(({ content }) => isLfsPointer(content));
    const settings = [
      ...(submodules.length > 0 ? ['.gitmodules'] : []),
      ...pointers.flatMap((pointer) => ['.lfsconfig', ...attributeFilesOf(pointer.path)]),
    ].filter((name) => !paths.includes(name));
    files.push(...(await readFiles(checkout, tree.entriesAt(settings))));
    const problem = filesProblem(files);
    if (problem) throw new UserError(problem);
    return { commit: tree.commit, fingerprint, files };
  }

  async #isInHistory(clone: string, commit: string): Promise<boolean> {
    return (await this.#git(clone, 'rev-list', 'HEAD')).split('\n').includes(commit);
  }

  async #versionsSince(clone: string, commit: string, file: string): Promise<Buffer[] | undefined> {
    if (!(await this.#isInHistory(clone, commit))) return undefined;
    const later = await this.#git(clone, '--literal-pathspecs', 'rev-list', `${commit}..HEAD`, '--', file);
    const commits = later.split('\n').filter(Boolean);
    if (commits.length > MOST_LATER_COMMITS) return undefined;
    const versions: Buffer[] = [];
    for (const one of commits) {
      // A commit that removed the file gives empty text.
      versions.push(
        Buffer.from(await this.#git(clone, 'cat-file', 'blob', `${one}:${file}`).catch(() => '')),
      );
    }
    return versions;
  }
}

const attributeFilesOf = (path: string): string[] =>
  path.split('/').map((_, depth, parts) => [...parts.slice(0, depth), '.gitattributes'].join('/'));

/** Reads the files as git checked them out, which is how a build without review would get them. */
async function readFiles(checkout: string, entries: TreeEntry[]): Promise<RecipeFile[]> {
  const files: RecipeFile[] = [];
  let bytes = 0;
  for (const { path, mode, object } of entries) {
    if (mode === '160000') {
      files.push({ path, mode, content: Buffer.from(object) });
      continue;
    }
    const file = join(checkout, path);
    const stats = await lstat(file).catch(() => undefined);
    // A crafted tree must not lead through a link to a file of this machine.
    if (!stats || stats.isDirectory() || (await realpath(dirname(file))) !== dirname(file))
      throw new UserError(
        `The recipe's path ${quote(path)} cannot be read for review. Check its repository.`,
      );
    bytes += stats.size;
    const problem = sizeProblem(entries.length, bytes);
    if (problem) throw new UserError(problem);
    if (stats.isSymbolicLink()) files.push({ path, mode: '120000', content: await readlink(file, 'buffer') });
    else files.push({ path, mode: mode === '100755' ? mode : '100644', content: await readFile(file) });
  }
  return files;
}
