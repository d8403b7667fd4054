import { isUtf8 } from 'node:buffer';

/** Control, format, unassigned and private characters, those drawn as nothing, and all blanks but two. */
const INVISIBLE = /(?![\t ])[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}\u2800]/gu;
/** Bytes that are not UTF-8 are carried as lone surrogates from here on, which valid text never holds. */
const RAW_BYTE = 0xdc00;
/** On Latin-1 text: a byte from 0x80, with as many continuation bytes as it announces, if they are there. */
const SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** Decodes UTF-8 and loses nothing: different bytes give different text. Show it with `visible`. */
export function decodeLosslessly(content: Buffer): string {
  if (isUtf8(content)) return content.toString();
  return content.toString('latin1').replace(SEQUENCE, (sequence) => {
    const bytes = Buffer.from(sequence, 'latin1');
    return isUtf8(bytes)
      ? bytes.toString()
      : String.fromCharCode(...[...bytes].map((byte) => RAW_BYTE + byte));
  });
}

/** Spells out what a reader could not see, as `<U+001B>`, or as `<0xFF>` for a byte that is not UTF-8. */
export function visible(text: string): string {
  return text.replace(INVISIBLE, (character) => {
    const code = character.codePointAt(0) ?? 0;
    const byte = code - RAW_BYTE;
    if (byte >= 0x80 && byte <= 0xff) return `<0x${byte.toString(16).toUpperCase()}>`;
    return `<U+${code.toString(16).toUpperCase().padStart(4, '0')}>`;
  });
}
