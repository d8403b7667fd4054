import { isJournal, priorityPrefix } from '../../shared/logging/journal.js';
import { maskCredentials, printable } from '../../shared/util/text.js';

// All text goes through `safe`, since much of it was written by a server or a recipe's author.
const safe = (text: string): string => printable(maskCredentials(text));
const safeLines = (text: string): string => text.split('\n').map(safe).join('\n');

export const hasColour = (stream: NodeJS.WriteStream): boolean =>
  stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';

const STYLES = { heading: 1, bad: 31 };

export function print(text: string): void {
  process.stdout.write(`${safeLines(text)}\n`);
}

/** A service that can't start ends with one of these, and `journalctl -p err` should show it. */
function printProblem(level: 'error' | 'warn', text: string): void {
  const prefix = isJournal(2, process.env) ? priorityPrefix(level) : '';
  process.stderr.write(`${safeLines(text).replace(/^/gm, prefix)}\n`);
}

export function printError(text: string): void {
  printProblem('error', `error: ${text}`);
}

export function printWarning(text: string): void {
  printProblem('warn', `warning: ${text}`);
}

export function printNote(text: string): void {
  process.stderr.write(`:: ${safe(text)}\n`);
}

/** Prints one line. It stays valid JSON, since `safe` only adds escapes that JSON has. */
export function printJson(value: unknown): void {
  process.stdout.write(`${safe(JSON.stringify(value))}\n`);
}

/** One line that stands out on a terminal, and is plain anywhere else. */
export function printStyled(style: keyof typeof STYLES, text: string): void {
  const line = hasColour(process.stdout) ? `\u001b[${STYLES[style]}m${safe(text)}\u001b[0m` : safe(text);
  process.stdout.write(`${line}\n`);
}

export type Row = (string | number)[];

/** A line for each row. */
export function alignColumns(rows: Row[]): string[] {
  const cells = rows.map((row) => row.map((cell) => safe(String(cell))));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

/** Aligned columns under a header or, if `raw`, tab-separated rows alone. */
export function printTable(header: string[], rows: Row[], raw = false): void {
  const lines = raw
    ? rows.map((row) => row.map((cell) => safe(String(cell))).join('\t'))
    : alignColumns(header.length > 0 ? [header, ...rows] : rows);
  process.stdout.write(lines.map((line) => `${line}\n`).join(''));
}

/** Aborts when the reader of standard output leaves, as `head` does. */
export function stdoutSignal(): AbortSignal {
  const controller = new AbortController();
  process.stdout.once('error', () => controller.abort(new OutputClosed()));
  return controller.signal;
}

/** Thrown when standard output is closed. The command then ends with no error message. */
export class OutputClosed extends Error {}
