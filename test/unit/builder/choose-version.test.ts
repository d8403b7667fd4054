import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chooseVersion } from '../../../daemon/builder/steps/choose-version.js';

const had = (version, published = [version].filter(Boolean), withdrawn = []) => ({
  version,
  published,
  withdrawn,
});
const FORCED = { rebuild: { forced: true, over: '' } };
const BROKEN = { rebuild: { forced: false, over: '' } };

function choose(version, histories, job = {}) {
  const packages = histories.map(({ any = false }, index) => ({ name: `p${index}`, any }));
  const named = histories.map((history, index) => ({ ...history, name: `p${index}` }));
  const choice = chooseVersion({ version, packages }, named, { previous: [], ...job });
  return choice.build ?? 'skip';
}

test.each([
  ['a new package', '1-1', [had('')], {}, '1-1'],
  ['a published version', '1-1', [had('1-1')], {}, 'skip'],
  ['a raised release', '1-1', [had('1-1.2')], {}, 'skip'],
  ["the recipe's next release", '1-2', [had('1-1.2')], {}, '1-2'],
  ['a newer version on the server', '1-1', [had('2-1')], BROKEN, 'skip'],
  ['the same, forced', '1-1', [had('2-1')], FORCED, '1-1'],
  ['a forced build', '1-1', [had('1-1.9')], FORCED, '1-1.10'],
  ['a lost library', '2:1-3', [had('2:1-3')], BROKEN, '2:1-3.1'],
  ['a lost library and a new version', '2-1', [had('1-1')], BROKEN, '2-1'],
  ['a rebuild that has run', '1-1', [had('1-1.1')], { rebuild: { forced: true, over: '1-1' } }, 'skip'],
  ['a deleted package', '1-1', [had('', ['1-1'])], {}, '1-1.1'],
  ['a server that forgot', '1-1', [had('')], { previous: [{ version: '1-1' }] }, '1-1.1'],
  ['a withdrawn version', '2-1', [had('1-1', ['1-1', '2-1'], ['2-1'])], BROKEN, 'skip'],
  ['the same, forced', '2-1', [had('1-1', ['1-1', '2-1'], ['2-1'])], FORCED, '2-1.1'],
  ['the version after a withdrawn one', '2-2', [had('1-1', ['1-1', '2-1'], ['2-1'])], {}, '2-2'],
  ['a new split package', '1-1', [had('1-1'), had('')], {}, '1-1.1'],
  ["another architecture's any package", '1-1', [{ ...had('1-1.1'), any: true }, had('')], {}, '1-1.1'],
])('%s: %s', (_case, version, histories, job, expected) => {
  expect(choose(version, histories, job)).toBe(expected);
});

test('through any history of edits, deletes and rebuilds, no version is built twice', () => {
  const step = fc.tuple(
    fc.constantFrom('1-1', '1-1.1', '1-2', '2-1'),
    fc.constantFrom({}, FORCED, BROKEN),
    fc.boolean(),
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 15 }), (steps) => {
      const history = had('');
      for (const [version, job, deleted] of steps) {
        if (deleted) history.version = '';
        const built = choose(version, [history], job);
        if (built === 'skip') continue;
        expect(history.published).not.toContain(built);
        history.version = built;
        history.published.push(built);
      }
    }),
    { numRuns: 500 },
  );
});
