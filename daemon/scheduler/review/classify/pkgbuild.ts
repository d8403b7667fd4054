import { isUtf8 } from 'node:buffer';
import type { ParsedScript, SyntaxNode } from 'unbash';
import { isRegularFile, type RecipeFiles } from '../../../../shared/review/recipe-files.js';
import { type Outline, outlineOf } from './outline.js';
import { nodesIn, parseScript, Unreadable } from './parse.js';

const MAX_BYTES = 128 * 1024;

export interface Pkgbuild {
  text: string;
  script: ParsedScript;
  /** Every node of the script, in the order of the text. */
  nodes: SyntaxNode[];
  /** The names of the functions that it defines, in any branch. */
  functions: ReadonlySet<string>;
  outline: Outline;
}

/** Throws `Unreadable` if the recipe has no PKGBUILD that can be parsed with certainty. */
export function readPkgbuild(files: RecipeFiles): Pkgbuild {
  const [file, ...others] = files.filter(({ path }) => path === 'PKGBUILD');
  if (!file) throw new Unreadable('it is missing');
  if (others.length > 0 || !isRegularFile(file)) throw new Unreadable('it is not one regular file');
  if (file.content.length > MAX_BYTES) throw new Unreadable('it is larger than 128 KiB');
  if (!isUtf8(file.content)) throw new Unreadable('it is not valid UTF-8');
  return parsePkgbuild(file.content.toString());
}

export function parsePkgbuild(text: string): Pkgbuild {
  const script = parseScript(text);
  const nodes = nodesIn(script);
  const functions = new Set(nodes.flatMap((node) => (node.type === 'Function' ? node.name.value : [])));
  return { text, script, nodes, functions, outline: outlineOf(text, script) };
}

export function unlessUnreadable<Result>(read: () => Result): Result | Unreadable {
  try {
    return read();
  } catch (error) {
    if (error instanceof Unreadable) return error;
    // The stack or a string outgrew its limit.
    if (error instanceof RangeError) return new Unreadable('it is too complex');
    throw error;
  }
}
