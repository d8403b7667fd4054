import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileTemplate, TemplateError } from '../../../shared/template/compile.js';
import { Instance } from '../../../shared/template/instance.js';
import { file, raw } from '../../../shared/template/values.js';
import { temporaryFolder } from '../../support/temporary.js';

const instanceOf = (source, fields = {}) => new Instance(compileTemplate(source), fields);
const output = (instance) => text(instance.render());

async function* reader(...chunks) {
  for (const chunk of chunks) yield await sleep(1, chunk);
}

test('a variable or block appears as often as it was added, in that order, or not at all', async () => {
  const page = instanceOf(
    '{{a}}|{{ never }}|{{ row start }}[{{ a }}{{ cell start }}.{{ cell end }}]{{ row end }}',
  );
  expect(await output(page)).toBe('||');
  const first = page.block('row', { a: 1 });
  page.add('a', 'x').block('row', { a: 2 });
  first.block('cell');
  first.block('cell');
  expect(await output(page.add('a', 'y'))).toBe('xy||[1..][2]');
});

test('every kind of value is escaped, unless it is marked raw', async () => {
  const markup = `<a b="c" d='é'>&{{ v }}`;
  const path = join(temporaryFolder(), 'value');
  writeFileSync(path, markup);
  const bytewise = () => reader(...[...Buffer.from(markup)].map((byte) => Buffer.of(byte)));
  for (const make of [
    () => markup,
    () => Buffer.from(markup),
    () => file(path),
    () => reader(markup),
    bytewise,
  ]) {
    expect(await output(instanceOf('{{ v }}', { v: make() }))).toBe(
      '&lt;a b=&quot;c&quot; d=&#39;é&#39;&gt;&amp;{{ v }}',
    );
    expect(await output(instanceOf('{{ v }}', { v: raw(make()) }))).toBe(markup);
  }
  expect(await output(instanceOf('<p>{{ v }}', { v: instanceOf('<b>{{ v }}', { v: '<' }) }))).toBe(
    '<p><b>&lt;',
  );
});

test('instances of one template run at the same time, and cannot change it', async () => {
  const template = compileTemplate('{{ item start }}({{ v }}){{ item end }}');
  const outputs = ['a', 'b', 'c'].map((letter) => {
    const page = new Instance(template);
    page.block('item', { v: reader(letter, letter) });
    return output(page);
  });
  expect(await Promise.all(outputs)).toEqual(['(aa)', '(bb)', '(cc)']);
  expect(() => template.parts[0].body.parts.pop()).toThrow(TypeError);
});

test('a reader is read only as fast as the output, and is closed with it', async () => {
  const source = { given: 0, closed: false };
  async function* endless() {
    try {
      for (; ; source.given++) yield Buffer.alloc(64 * 1024, 'x');
    } finally {
      source.closed = true;
    }
  }
  const chunks = instanceOf('head{{ v }}', { v: endless() }).render()[Symbol.asyncIterator]();
  await chunks.next();
  await sleep(50);
  expect(source.given).toBeLessThan(4);
  await chunks.return();
  await expect.poll(() => source.closed).toBe(true);
});

test('a misspelled name, a reader for two places and a missing file are errors', async () => {
  const page = instanceOf('{{ a }}{{ a }}{{ b start }}{{ c }}{{ b end }}');
  expect(() => page.add('c', '')).toThrow('no variable "c"');
  expect(() => page.block('a')).toThrow('no block "a"');
  expect(() => page.add('a', reader('x'))).toThrow('only once');
  await expect(buffer(page.add('a', file('/no/such/file')).render())).rejects.toThrow('ENOENT');
});

test.each([
  ['\n{{ a start }}\n\n', 'line 2: {{ a start }} has no end'],
  ['\r\n\r\n{{ a end }}', 'line 3: {{ a end }} has no start'],
  ['{{ a start }}\n{{ b start }}\n{{ a end }}', 'line 3: {{ a end }} comes while "b", from line 2, is open'],
  ['\n{{ a b }}', 'line 2: {{ a b }} is no tag'],
  ['{{ a\n}}', 'line 1: {{ a is no tag'],
  ['{{ a }}\n{{ a start }}{{ a end }}', 'line 2: "a" is taken'],
])('%j does not compile', (source, message) => {
  expect(() => compileTemplate(source, 'page')).toThrow(`page, ${message}`);
});

const { parts } = fc.letrec((tie) => ({
  parts: fc.array(
    fc.oneof(
      { maxDepth: 3 },
      fc.record({ text: fc.stringMatching(/^[a-z<}\n ]*$/) }),
      fc.record({ values: fc.array(fc.stringMatching(/^[a-z{}]*$/), { maxLength: 3 }) }),
      fc.record({ times: fc.nat(2), body: tie('parts') }),
    ),
    { maxLength: 4 },
  ),
}));
const sourceOf = (list) =>
  list
    .map(
      ({ text, body }, at) =>
        text ?? (body ? `{{ n${at} start }}${sourceOf(body)}{{n${at} end}}` : `{{ n${at} }}`),
    )
    .join('');
const expected = (list) =>
  list
    .map(({ text, values, times, body }) => text ?? values?.join('') ?? expected(body).repeat(times))
    .join('');
function fill(instance, list) {
  for (const [at, { values = [], times = 0, body }] of list.entries()) {
    for (const value of values) instance.add(`n${at}`, value);
    for (let count = 0; count < times; count++) fill(instance.block(`n${at}`), body);
  }
  return instance;
}

test('any tree of blocks renders as its model says, and fails to compile without one of its ends', async () => {
  await fc.assert(
    fc.asyncProperty(parts, async (list) => {
      const source = sourceOf(list);
      expect(await output(fill(instanceOf(source), list))).toBe(expected(list));
      const broken = source.replace(/\{\{n\d+ end\}\}/, '');
      if (broken !== source) expect(() => compileTemplate(broken)).toThrow(TemplateError);
    }),
  );
});
