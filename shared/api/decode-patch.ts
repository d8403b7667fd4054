import { encodingOf } from '../config/decode.js';

/**
 * Undoes what a shell, a mailer or an editor may do to a diff: UTF-16, a byte-order mark, CRLF, and a lost last
 * line end. The result is Latin-1, one character for each byte, since the patched files may have any encoding.
 */
export function decodePatch(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  const narrow = encoding === 'utf-8' ? bytes : Buffer.from(new TextDecoder(encoding).decode(bytes));
  const text = narrow.toString('latin1').replace(/^\xef\xbb\xbf/, '');
  // A diff of files with CRLF has it too, and must keep it, but never in its headers.
  const isConverted = /^(\+\+\+|diff --git) [^\r\n]*\r\n/m.test(text);
  const plain = isConverted ? text.replaceAll('\r\n', '\n') : text;
  return plain.endsWith('\n') ? plain : `${plain}\n`;
}
