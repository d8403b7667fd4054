import { terminalFilter } from '../../../shared/util/terminal.js';
import { maskCredentials, printable, truncate } from '../../../shared/util/text.js';

/** The rest of a longer line is ignored, which bounds both the memory and the time of a pattern. */
const READ_BYTES = 2000;
const SHOWN_LENGTH = 240;
const LINE_FEED = 0x0a;

export interface LogLine {
  /** Without colours. */
  text: string;
  offset: number;
}

/** Calls `visit` for each line that is not blank. */
export async function forEachLine(
  source: AsyncIterable<Buffer>,
  visit: (line: LogLine) => void,
): Promise<void> {
  let [held, offset, position]: [Buffer, number, number] = [Buffer.alloc(0), 0, 0];
  const filter = terminalFilter(false);
  const emit = (bytes: Buffer): void => {
    // The line feed makes the filter give up an escape sequence that the line leaves unfinished.
    const whole = filter(Buffer.concat([bytes, Buffer.of(LINE_FEED)])).trimEnd();
    // A progress meter redraws its line after a carriage return.
    const text = whole.slice(whole.lastIndexOf('\r') + 1);
    if (text) visit({ text, offset });
  };
  for await (const chunk of source) {
    for (let start = 0; start < chunk.length; ) {
      const end = chunk.indexOf(LINE_FEED, start);
      const piece = chunk.subarray(
        start,
        Math.min(end < 0 ? chunk.length : end, start + READ_BYTES - held.length),
      );
      held = held.length > 0 ? Buffer.concat([held, piece]) : piece;
      if (end < 0) break;
      emit(held);
      [held, offset, start] = [held.subarray(0, 0), position + end + 1, end + 1];
    }
    position += chunk.length;
  }
  emit(held);
}

/** A log's text, fit to be stored and shown. */
export const fitToShow = (text: string, length = SHOWN_LENGTH): string =>
  truncate(printable(maskCredentials(text).replaceAll('\t', '    ')), length);
