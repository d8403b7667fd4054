import { createHash } from 'node:crypto';

export interface RecipeFile {
  path: string;
  /** Git's modes: a file, an executable file, a symbolic link and a submodule. */
  mode: '100644' | '100755' | '120000' | '160000';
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
function byPath(files: RecipeFiles): Map<string, RecipeFile[]> {
  const groups = new Map<string, RecipeFile[]>();
  for (const file of files) {
    const group = groups.get(file.path);
    if (group) group.push(file);
    else groups.set(file.path, [file]);
  }
  return groups;
}

export const isRegularFile = ({ mode }: RecipeFile): boolean => mode === '100644' || mode === '100755';

/** Git's test: a NUL in the first 8,000 bytes. */
export const isBinary = ({ content }: RecipeFile): boolean => content.subarray(0, 8000).includes(0);
