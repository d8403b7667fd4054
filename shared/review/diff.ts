import { structuredPatch } from 'diff';
import { plural } from '../util/text.js';
import {
  changedFiles,
  contentDigest,
  type FileChange,
  isBinary,
  isRegularFile,
  type RecipeFile,
  type RecipeFiles,
} from './recipe-files.js';
import { decodeLosslessly, visible } from './visible.js';

export interface DiffLine {
  kind: 'file' | 'hunk' | 'added' | 'removed' | 'context' | 'note';
  /** Safe to print. An added, removed or context line comes without its `+`, `-` or space. */
  text: string;
}

const MAX_FILE_BYTES = 512 * 1024;
/** Once this many lines are shown, the remaining files are only named. */
const MAX_LINES = 20_000;
/** The search for the shortest diff takes time by the square of this. */
const MAX_EDITS = 1000;

const MODE_NAMES = {
  '100644': 'file',
  '100755': 'executable file',
  '120000': 'symbolic link',
  '160000': 'submodule',
};
const KINDS: Record<string, DiffLine['kind']> = { '+': 'added', '-': 'removed', ' ': 'context' };

const note = (text: string): DiffLine => ({ kind: 'note', text });

/** A unified diff of two recipes, with the PKGBUILD and install scripts first. A note marks whatever is left out. */
export function diffRecipes(approved: RecipeFiles, proposed: RecipeFiles): DiffLine[] {
  const lines: DiffLine[] = [];
  for (const change of changedFiles(approved, proposed).sort((a, b) => rank(a.path) - rank(b.path))) {
    const content =
      lines.length < MAX_LINES ? diffContent(change) : [note('Left out, because the diff is too long.')];
    const header: DiffLine[] = [{ kind: 'file', text: change.path }, ...describeMode(change)];
    for (const { kind, text } of header.concat(content)) lines.push({ kind, text: visible(text) });
  }
  return lines;
}

function rank(path: string): number {
  if (/(^|\/)PKGBUILD$/.test(path)) return 0;
  return /\.(install|hook)$/.test(path) ? 1 : 2;
}

function describeMode({ before, after }: FileChange): DiffLine[] {
  if (!before) return after ? [note(`New ${MODE_NAMES[after.mode]}.`)] : [];
  const old = MODE_NAMES[before.mode];
  if (!after) return [note(`Removed ${old}.`)];
  if (before.mode !== after.mode) return [note(`Changed from ${old} to ${MODE_NAMES[after.mode]}.`)];
  return isRegularFile(after) ? [] : [note(`Changed ${old}.`)];
}

/** Bash skips a NUL in a script, so one must not be enough to hide a PKGBUILD or an install script. */
const isShown = (file: RecipeFile): boolean =>
  file.content.length <= MAX_FILE_BYTES && (rank(file.path) < 2 || !isBinary(file));

function summarise(file: RecipeFile | undefined, side: 'old' | 'new'): DiffLine[] {
  if (!file || isShown(file)) return [];
  const facts = `${plural(file.content.length, 'byte')}, SHA-256 ${contentDigest(file.content)}`;
  return [note(`The ${side} content is ${isBinary(file) ? 'binary' : 'too large to show'}: ${facts}.`)];
}

function textOf(file: RecipeFile | undefined): string {
  if (!file || !isShown(file)) return '';
  return decodeLosslessly(file.content) + (isRegularFile(file) ? '' : '\n');
}

function diffContent({ before, after }: FileChange): DiffLine[] {
  if (before && after?.content.equals(before.content)) return [];
  const [old, next] = [textOf(before), textOf(after)];
  const options = { context: 3, maxEditLength: MAX_EDITS };
  const patch = old && next ? structuredPatch('', '', old, next, '', '', options) : undefined;
  if (!patch) return [...summarise(before, 'old'), ...summarise(after, 'new'), ...replaceWhole(old, next)];
  return patch.hunks.flatMap((hunk): DiffLine[] => [
    { kind: 'hunk', text: `@@ -${hunk.oldStart},${hunk.oldLines} +${hunk.newStart},${hunk.newLines} @@` },
    ...hunk.lines.map((line) => {
      const kind = KINDS[line.charAt(0)];
      return kind ? { kind, text: line.slice(1) } : note('No newline at the end of the file.');
    }),
  ]);
}

function replaceWhole(old: string, next: string): DiffLine[] {
  if (!old && !next) return [];
  const split = (text: string): string[] => (text ? text.replace(/\n$/, '').split('\n') : []);
  const range = ({ length }: string[]): string => `${Math.min(length, 1)},${length}`;
  const [removed, added] = [split(old), split(next)];
  return [
    { kind: 'hunk', text: `@@ -${range(removed)} +${range(added)} @@` },
    ...removed.map((text): DiffLine => ({ kind: 'removed', text })),
    ...added.map((text): DiffLine => ({ kind: 'added', text })),
  ];
}
