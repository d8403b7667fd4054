import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseEntry } from '../../../daemon/server/import/vieter-source.js';

const word = fc.stringMatching(/^[a-z0-9][\w@.+:-]{0,20}$/);
const descOf = (sections) => sections.map(([name, value]) => `%${name}%\n${value}\n`).join('\n');

test('an entry gives its name, version and file, in any order and beside values that look like headings', () => {
  const others = [
    ['DESC', '%NAME%'],
    ['BASE', ''],
    ['DEPENDS', '%VERSION%\nglibc'],
  ];
  const entry = fc.record({ name: word, version: word, filename: word }).chain((fields) => {
    const sections = [...Object.entries(fields).map(([key, value]) => [key.toUpperCase(), value]), ...others];
    return fc.tuple(fc.constant(fields), fc.shuffledSubarray(sections, { minLength: sections.length }));
  });
  fc.assert(
    fc.property(entry, ([fields, sections]) => void expect(parseEntry(descOf(sections))).toEqual(fields)),
  );
});

test('a file name that leads out of its folder is refused', () => {
  const path = fc.oneof(
    fc.constantFrom('', '.', '..'),
    fc.tuple(fc.string(), fc.string()).map((parts) => parts.join('/')),
  );
  fc.assert(
    fc.property(path, (filename) => {
      const desc = descOf(Object.entries({ FILENAME: filename, NAME: 'a', VERSION: '1-1' }));
      expect(() => parseEntry(desc)).toThrow('plain file name');
    }),
  );
});
