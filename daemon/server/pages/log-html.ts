import { escapeHtml } from '../../../shared/template/values.js';
import { terminalFilter } from '../../../shared/util/terminal.js';
import { maskCredentials } from '../../../shared/util/text.js';

// biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
const COLOUR_CODES = /\u001b\[([\d;]*)m/;
/** A longer line is passed on in parts. */
const LONGEST_HELD_BYTES = 64 * 1024;

/** A CSS class for each aspect of the text's style, or empty. The CSP forbids inline styles. */
type Look = Record<'weight' | 'slant' | 'line' | 'colour' | 'ground', string>;

const PLAIN: Look = { weight: '', slant: '', line: '', colour: '', ground: '' };
const SWITCHES: Record<number, Partial<Look>> = {
  0: PLAIN,
  1: { weight: 'bold' },
  2: { weight: 'faint' },
  3: { slant: 'italic' },
  4: { line: 'underline' },
  22: { weight: '' },
  23: { slant: '' },
  24: { line: '' },
  39: { colour: '' },
  49: { ground: '' },
};

/** Converts output to HTML, chunk by chunk. Each chunk closes its tags, and colours carry over to the next. */
export function logToHtml(): (chunk: Buffer) => string {
  const filter = terminalFilter(true);
  const look = { ...PLAIN };
  return (chunk) =>
    maskCredentials(filter(chunk))
      .split(COLOUR_CODES)
      .map((part, index) => {
        if (index % 2 === 1) apply(look, part.split(';').map(Number));
        if (index % 2 === 1 || part === '') return '';
        const classes = Object.values(look).filter(Boolean).join(' ');
        return classes ? `<span class="${classes}">${escapeHtml(part)}</span>` : escapeHtml(part);
      })
      .join('');
}

/**
 * Converts a finished log. Chunks end at line ends, so that a URL's credentials can't be split and unmasked.
 */
export async function* htmlOfLog(source: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const convert = logToHtml();
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of source) {
    held = Buffer.concat([held, chunk]);
    const lineEnd = held.lastIndexOf('\n') + 1;
    const cut = held.length - lineEnd > LONGEST_HELD_BYTES ? held.length : lineEnd;
    yield convert(held.subarray(0, cut));
    held = held.subarray(cut);
  }
  yield convert(held);
}

function apply(look: Look, codes: number[]): void {
  for (let code = codes.shift(); code !== undefined; code = codes.shift()) {
    const [tens, digit] = [Math.floor(code / 10), code % 10];
    if (code in SWITCHES) Object.assign(look, SWITCHES[code]);
    else if (code === 38) look.colour = `fg${extendedColour(codes)}`;
    else if (code === 48) look.ground = `bg${extendedColour(codes)}`;
    else if (digit < 8 && (tens === 3 || tens === 9)) look.colour = `fg${digit}`;
    else if (digit < 8 && (tens === 4 || tens === 10)) look.ground = `bg${digit}`;
  }
}

/** Consumes a 256-colour or RGB colour from `codes`, and returns the nearest of the basic eight. */
function extendedColour(codes: number[]): number {
  const nearest = (levels: number[]): number =>
    levels.reduce((sum, level, bit) => sum + (level * 2 > Math.max(...levels) ? 2 ** bit : 0), 0);
  if (codes.shift() !== 5) return nearest(codes.splice(0, 3));
  const index = codes.shift() ?? 7;
  if (index < 16) return index % 8;
  const cube = index - 16;
  return index < 232 ? nearest([Math.floor(cube / 36), Math.floor(cube / 6) % 6, cube % 6]) : 7;
}
