import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { htmlOfLog, logToHtml } from '../../../daemon/server/pages/log-html.js';

test.each([
  ['\u001b[1m\u001b[32m==>\u001b(B\u001b[m <done>', '<span class="bold fg2">==&gt;</span> &lt;done&gt;'],
  [
    '\u001b[01;91;44ma\u001b[22;49mb\u001b[39mc',
    '<span class="bold fg1 bg4">a</span><span class="fg1">b</span>c',
  ],
  [
    '\u001b[38;5;196ma\u001b[38;2;0;200;210;4mb',
    '<span class="fg1">a</span><span class="underline fg6">b</span>',
  ],
  ['\u001b[2Ja\u001b[K\u0007\u0000b', 'ab'],
])('%j', (output, html) => {
  expect(logToHtml()(Buffer.from(output))).toBe(html);
});

test('credentials are masked, also when a read ends inside them', async () => {
  const chunks = ['clone https://me:hun', 'ter2@git.test/a\nend'].map((piece) => Buffer.from(piece));
  expect(await text(htmlOfLog(chunks))).toBe('clone https://***@git.test/a\nend');
});

test('however output is cut, each character has the same look, and only our own tags appear', () => {
  const token = fc.oneof(
    fc.constantFrom('<', '>', '&', '"', '</span>', 'é', '😀', '\n', '\u001b(B', '\u001b[K'),
    fc.array(fc.nat(110), { maxLength: 4 }).map((codes) => `\u001b[${codes.join(';')}m`),
  );
  const SPAN = /<span class="([a-z\d ]+)">([^<>]*)<\/span>/g;
  const looks = (html) =>
    html.replace(SPAN, (_, look, inner) => [...inner].map((character) => `${look}:${character}`).join(''));
  fc.assert(
    fc.property(fc.array(token), fc.integer({ min: 1, max: 7 }), (tokens, size) => {
      const bytes = Buffer.from(tokens.join(''));
      const convert = logToHtml();
      let html = '';
      for (let at = 0; at < bytes.length; at += size) html += convert(bytes.subarray(at, at + size));
      expect(looks(html)).toBe(looks(logToHtml()(bytes)));
      expect(looks(html)).not.toMatch(/[<>"]/);
    }),
  );
});
