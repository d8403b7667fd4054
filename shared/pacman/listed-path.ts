import { isUtf8 } from 'node:buffer';
import type { TarEntry } from './tar-reader.js';

// repo-add's list of files is what `bsdtar -t` prints in a UTF-8 locale. Here, a path is a latin1 string,
// with one character for each byte.

const ESCAPES: Record<string, string> = {
  '\x07': '\\a',
  '\b': '\\b',
  '\f': '\\f',
  '\n': '\\n',
  '\r': '\\r',
  '\t': '\\t',
  '\v': '\\v',
  '\\': '\\\\',
};
const NOT_PLAIN = /[^ -[\]-~]/g;
const UNPRINTABLE = /[\p{Cc}\p{Cn}\p{Zl}\p{Zp}\\]/u;
const SEQUENCE = /[\xc0-\xdf].?|[\xe0-\xef].{0,2}|[\xf0-\xff].{0,3}|./gs;

const escapeBytes = (bytes: string): string =>
  bytes.replace(NOT_PLAIN, (byte) => ESCAPES[byte] ?? `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`);

/**
 * The entry's line in a `files` list. Undefined for metadata, which is any top-level name with a dot first.
 */
export function listedPath({ path, isUnicode }: Pick<TarEntry, 'path' | 'isUnicode'>): string | undefined {
  if (path.replace(/^(\.\/+)+/, '').startsWith('.')) return undefined;
  if (path.search(NOT_PLAIN) < 0) return path;

  const whole = Buffer.from(path, 'latin1');
  const bytes = isUnicode && isUtf8(whole) ? Buffer.from(compose(whole.toString())).toString('latin1') : path;
  let listed = '';
  for (const { 0: sequence, index } of bytes.matchAll(SEQUENCE)) {
    const character = Buffer.from(sequence, 'latin1');
    // After one invalid sequence, bsdtar escapes the rest byte by byte.
    if (!isUtf8(character)) return listed + escapeBytes(bytes.slice(index));
    listed += UNPRINTABLE.test(character.toString()) ? escapeBytes(sequence) : sequence;
  }
  return listed;
}

/** libarchive composes letters with their accents. Unlike NFC, it never replaces a single character. */
function compose(text: string): string {
  return text.replace(/.[\p{M}\u1161-\u1175\u11a8-\u11c2]+/gu, (cluster) => {
    const composed = cluster.normalize('NFC');
    return composed.length < cluster.length ? composed : cluster;
  });
}
