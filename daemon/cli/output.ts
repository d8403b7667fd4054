import { terminalFilter } from '../../shared/util/terminal.js';
import { maskCredentials, printable } from '../../shared/util/text.js';

// All text goes through `safe`, since much of it was written by a server or a recipe's author.
const safe = (text: string): string => printable(maskCredentials(text));
const safeLines = (text: string): string => text.split('\n').map(safe).join('\n');

export function print(text: string): void {
  process.stdout.write(`${safeLines(text)}\n`);
}

export function printError(text: string): void {
  process.stderr.write(`error: ${safeLines(text)}\n`);
}

export function printWarning(text: string): void {
  process.stderr.write(`warning: ${safeLines(text)}\n`);
}

export function printNote(text: string): void {
  process.stderr.write(`:: ${safe(text)}\n`);
}

/** One line. The escapes that `safe` adds are JSON's own. */
export function printJson(value: unknown): void {
  process.stdout.write(`${safe(JSON.stringify(value))}\n`);
}

/** Prints a build's output as it comes. Only a terminal gets its colours. */
export function logPrinter(stream: NodeJS.WriteStream): (chunk: Buffer) => void {
  const filter = terminalFilter(stream.isTTY && !process.env.NO_COLOR);
  return (chunk) => void stream.write(filter(chunk));
}

/** Aligned columns under a header or, if `raw`, tab-separated rows alone. */
export function printTable(header: string[], rows: (string | number)[][], raw = false): void {
  const cells = (raw ? rows : [header, ...rows]).map((row) => row.map((cell) => safe(String(cell))));
  const widths = header.map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  const align = (row: string[]): string =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd();
  process.stdout.write(cells.map((row) => `${raw ? row.join('\t') : align(row)}\n`).join(''));
}
