/** The end of a command's help. Each line is what follows `vieter`. */
export function examples(...lines: string[]): string {
  return `\nExample${lines.length > 1 ? 's' : ''}:${lines.map((line) => `\n  vieter ${line}`).join('')}`;
}
