import { terminalFilter } from '../../shared/util/terminal.js';
import { hasColour } from './output.js';

/** Prints a build's output as it comes. Only a terminal gets its colours. */
export function logPrinter(stream: NodeJS.WriteStream): (chunk: Buffer) => void {
  const filter = terminalFilter(hasColour(stream));
  return (chunk) => void stream.write(filter(chunk));
}
