import { keyOnLine } from '../config/sources.js';

// The TOML parser gives no positions, so a message's line is found in the text. Lines count from 1.

const HEADER = /^\s*\[\[\s*["']?targets?["']?\s*\]\]/i;
const TEXT_OR_COMMENT = /"""(?:\\.|[^\\])*?"""|'''.*?'''|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*/gs;

export interface Lines {
  /** The first line that has `key`, or else 1. */
  ofKey(key: string): number;
  /** The line of `key` in the target at `index`, or else that target's first line. */
  ofTarget(index: number, key?: string): number;
}

/** `text` must be valid TOML. */
export function findLines(text: string): Lines {
  // A text of several lines may hold anything, so only its line ends are kept.
  const lines = text
    .replace(TEXT_OR_COMMENT, (found) => (found.includes('\n') ? found.replace(/[^\n]/g, '') : found))
    .split('\n');
  const startsOf = (pattern: RegExp): number[] =>
    lines.flatMap((line, index) => (pattern.test(line) ? [index] : []));
  const headers = startsOf(HEADER);
  // Targets may also be a list of inline tables.
  const starts = headers.length > 0 ? headers : startsOf(/^\s*(\w+\s*=\s*\[\s*)?\{/);
  const hasKey = (line: string, key: string): boolean => keyOnLine(line.replace(/^\s*\[\w+\./, '[')) === key;
  return {
    ofKey: (key) =>
      Math.max(
        0,
        lines.findIndex((line) => hasKey(line, key)),
      ) + 1,
    ofTarget(index, key = '') {
      const start = starts[index] ?? starts.at(-1) ?? 0;
      const offset = lines.slice(start, starts[index + 1]).findIndex((line) => hasKey(line, key));
      return start + Math.max(0, offset) + 1;
    },
  };
}
