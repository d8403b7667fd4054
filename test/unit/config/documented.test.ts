import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { allKeyNames, allKeys } from '../../../shared/config/keys/all.js';

const page = readFileSync(new URL('../../../docs/configuration.md', import.meta.url), 'utf8');
const rows = [...page.matchAll(/^\| `(\w+)` +\| (.*?) +\|/gm)].map(([, key, shown]) => ({ key, shown }));
const defaults = allKeys.parse({});
/** Their defaults come from the machine. */
const DESCRIBED = ['data_dir', 'arch', 'default_arch'];

test('the configuration page lists each key once, and no other', () => {
  expect(rows.map(({ key }) => key).sort()).toEqual(allKeyNames.toSorted());
});

test.each(rows.filter(({ key }) => !DESCRIBED.includes(key)))(
  'it gives the default of $key',
  ({ key, shown }) => {
    const literal = /^`([^`]*)`$/.exec(shown)?.[1];
    if (literal === undefined) expect(defaults[key] ?? []).toEqual([]);
    else expect(allKeys.parse({ [key]: literal })[key]).toEqual(defaults[key]);
  },
);
