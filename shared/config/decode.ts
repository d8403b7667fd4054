/**
 * Decodes a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, and with any
 * line ends. Bytes of a legacy code page become U+FFFD, which is harmless in a comment; the loader
 * refuses it in a value, since the code page can't be known.
 */
export function decodeText(bytes: Buffer): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r+\n?/g, '\n');
}

export function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}
