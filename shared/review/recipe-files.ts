import { createHash } from 'node:crypto';
import { groupBy } from '../util/group.js';
import { formatSize, quote } from '../util/text.js';

/** Git's modes: a file, an executable file, a symbolic link and a submodule. */
export const MODES = ['100644', '100755', '120000', '160000'] as const;

export interface RecipeFile {
  path: string;
  mode: (typeof MODES)[number];
  /** A link's content is its target, and a submodule's is its commit id in hex. */
  content: Buffer;
}

export type RecipeFiles = readonly RecipeFile[];

/** A path whose mode or content differs. It lacks `before` if it was added, and `after` if it was removed. */
export interface FileChange {
  path: string;
  before?: RecipeFile;
  after?: RecipeFile;
}

/** A recipe is held in memory for its review, and the server keeps each approved one. */
export const MOST_RECIPE_BYTES = 32 * 1024 ** 2;
const MOST_RECIPE_FILES = 10_000;

export function sizeProblem(files: number, bytes: number): string | undefined {
  if (files <= MOST_RECIPE_FILES && bytes <= MOST_RECIPE_BYTES) return undefined;
  return `The recipe is too large to review: the limits are ${formatSize(MOST_RECIPE_BYTES)} and ${MOST_RECIPE_FILES} files. Set the target's path to a smaller folder, or turn its review off.`;
}

/** Says why the files can't be written into a folder, where none may lead out of it or into `.git`. */
export function filesProblem(files: RecipeFiles): string | undefined {
  const paths = new Set(files.map(({ path }) => path));
  if (paths.size < files.length) return 'The recipe lists a path twice.';
  for (const { path, mode, content } of files) {
    const parts = path.split('/');
    const isPlain = path.length < 4096 && parts.every((part) => !/^(\.{0,2}|\.git)$|\0/i.test(part));
    if (!isPlain || parts.some((_, index) => paths.has(parts.slice(0, index).join('/'))))
      return `The recipe's path ${quote(path)} is not allowed.`;
    if (mode === '160000' && !/^[\da-f]{40}$/.test(content.toString()))
      return `The recipe's submodule ${quote(path)} names no commit.`;
  }
  const bytes = files.reduce((sum, { content }) => sum + content.length, 0);
  return sizeProblem(files.length, bytes);
}

export const contentDigest = (content: Buffer): string => createHash('sha256').update(content).digest('hex');

/** The SHA-256, in hex, that stands for exactly these paths, modes and contents, in any order. */
export function recipeDigest(files: RecipeFiles): string {
  // JSON escapes line ends and lone surrogates, so two different lists never give the same text.
  const lines = files.map(({ path, mode, content }) => JSON.stringify([path, mode, contentDigest(content)]));
  return contentDigest(Buffer.from(lines.sort().join('\n')));
}

/** What differs between two recipes, in the order of the paths. */
export function changedFiles(approved: RecipeFiles, proposed: RecipeFiles): FileChange[] {
  const [old, next] = [byPath(approved), byPath(proposed)];
  return [...new Set([...old.keys(), ...next.keys()])].sort().flatMap((path) => {
    const [befores, afters] = [old.get(path) ?? [], next.get(path) ?? []];
    return Array.from({ length: Math.max(befores.length, afters.length) }, (_, index) => ({
      path,
      before: befores[index],
      after: afters[index],
    })).filter(({ before, after }) => !before || !after || !isSame(before, after));
  });
}

const isSame = (a: RecipeFile, b: RecipeFile): boolean => a.mode === b.mode && a.content.equals(b.content);

/** A crafted Git tree can list a path twice, and one entry must not hide the other. */
const byPath = (files: RecipeFiles): Map<string, RecipeFile[]> => groupBy(files, ({ path }) => path);

export const isRegularFile = ({ mode }: RecipeFile): boolean => mode === '100644' || mode === '100755';

/** Git's test: a NUL in the first 8,000 bytes. */
export const isBinary = ({ content }: RecipeFile): boolean => content.subarray(0, 8000).includes(0);
