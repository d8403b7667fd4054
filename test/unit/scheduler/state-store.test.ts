import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { StateStore } from '../../../daemon/scheduler/state/state-store.js';
import { Database } from '../../../shared/util/sqlite.js';
import { temporaryFolder } from '../../support/temporary.js';

function setUp() {
  const errors = [];
  const path = join(temporaryFolder(), 'state.sqlite');
  const open = () => new StateStore(path, { error: (message) => errors.push(message) });
  const store = open();
  store.put('a', { n: 1 });
  store.put('b', { n: 2 });
  store.close();
  const tamper = (sql) => {
    const database = new Database(path);
    database.exec(sql);
    database.close();
  };
  return { errors, path, open, tamper };
}

test('a damaged file is set aside, and the store starts empty', () => {
  const { errors, path, open } = setUp();
  writeFileSync(path, 'not a database, and long enough to be read as one'.repeat(200));
  expect(open().keys()).toEqual([]);
  expect(existsSync(`${path}.damaged`)).toBe(true);
  expect(errors).toEqual([expect.stringContaining('is damaged')]);
});

test('a damaged row costs that row alone', () => {
  const { errors, open, tamper } = setUp();
  tamper(`UPDATE state SET value = '{"n":7}' WHERE key = 'a'`);
  const store = open();
  expect([store.get('a'), store.get('b')]).toEqual([undefined, { n: 2 }]);
  expect(errors).toHaveLength(1);
});

test('a newer format is refused, and left as it is', () => {
  const { path, open, tamper } = setUp();
  tamper('PRAGMA user_version = 99');
  expect(open).toThrow('written by a newer vieter');
  expect(existsSync(`${path}.damaged`)).toBe(false);
});
