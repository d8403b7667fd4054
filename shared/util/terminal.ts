import { StringDecoder } from 'node:string_decoder';

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: finding them is the point
/** A control sequence, a character set switch, or any other control character but tab and the line ends. */
const CONTROL =
  /\u001b\[[0-?]{0,64}[ -/]{0,4}[@-~]|\u001b\([0-~]|[\u0000-\u0008\u000b\u000c\u000e-\u001f\u007f-\u009f]/g;
const COLOUR = /^\u001b\[[\d;]*m$/;
const UNFINISHED = /\u001b(\(|\[[0-?]{0,64}[ -/]{0,4})?$/;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: finding them is the point

/**
 * Makes a build's output safe to print, piece by piece: a stranger's escape sequences could retitle
 * the window, write to the clipboard or hide text. With `keepColours`, colours alone get through.
 */
export function terminalFilter(keepColours: boolean): (chunk: Buffer) => string {
  const decoder = new StringDecoder();
  let held = '';
  return (chunk) => {
    const text = held + decoder.write(chunk);
    held = UNFINISHED.exec(text)?.[0] ?? '';
    return text
      .slice(0, text.length - held.length)
      .replace(CONTROL, (found) => (keepColours && COLOUR.test(found) ? found : ''));
  };
}
