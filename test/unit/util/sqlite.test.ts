import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { codeOf, isFullDisk } from '../../../shared/errors.js';
import { Database } from '../../../shared/util/sqlite.js';
import { temporaryFolder } from '../../support/temporary.js';

function open(path = join(temporaryFolder(), 'test.sqlite')) {
  const database = new Database(path, 0);
  onTestFinished(() => database.close());
  return { database, path };
}

function withTable() {
  const opened = open();
  opened.database.exec('PRAGMA journal_mode = WAL; CREATE TABLE t (v)');
  return opened;
}

function failureOf(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  throw new Error('It did not fail.');
}

test('values come back as they went in, by position and by name', () => {
  const { database } = open();
  for (const v of ['é😀', '', 0, -7, 1.5, 2 ** 40, null, Buffer.from([0, 255]), Buffer.alloc(0)]) {
    expect(database.get('SELECT ? AS v', v)).toStrictEqual({ v });
    expect(database.all('SELECT :v AS v', { v, unused: [1] })).toStrictEqual([{ v }]);
  }
  expect(database.column('SELECT ?', undefined)).toEqual([null]);
  expect(database.column('SELECT 1 << 60')).toEqual([2 ** 60]);
  expect(database.get('SELECT 1 WHERE false')).toBeUndefined();
});

test('text with a NUL is not taken for the text before it', () => {
  const { database } = open();
  expect(database.column("SELECT ? = 'main'", 'main\0x')).toEqual([0]);
  expect(database.column('SELECT :v', { v: 'main\0x' })).toEqual(['main\ufffdx']);
});

test('a failed transaction undoes its own changes alone', () => {
  const { database } = withTable();
  const insert = (v) => database.run('INSERT INTO t VALUES (?)', v);
  const failing = (v) =>
    expect(() =>
      database.transaction(() => {
        database.transaction(() => insert(v));
        throw new Error('fault');
      }),
    ).toThrow('fault');
  database.transaction(() => {
    insert(1);
    failing(2);
    insert(3);
  });
  failing(4);
  expect(() => database.transaction(async () => insert(5))).toThrow('cannot wait');
  expect(database.column('SELECT v FROM t')).toEqual([1, 3]);
});

test.each(['run', 'get', 'all', 'column'])('a full disk is known as that in %s', (method) => {
  const { database } = withTable();
  database.exec('PRAGMA max_page_count = 4');
  const fill = () => database[method]('INSERT INTO t VALUES (zeroblob(100000)) RETURNING 1');
  expect(isFullDisk(failureOf(fill))).toBe(true);
  expect(isFullDisk(failureOf(() => database.transaction(() => database.transaction(fill))))).toBe(true);
  expect(database.transaction(() => database.run('INSERT INTO t VALUES (1)'))).toEqual({ changes: 1, id: 1 });
});

test("other failures have SQLite's names", () => {
  const { database, path } = withTable();
  database.exec('CREATE TABLE a (id INTEGER PRIMARY KEY); CREATE TABLE b (id REFERENCES a)');
  const code = (call) => codeOf(failureOf(call));
  expect(code(() => database.run('INSERT INTO b VALUES (1)'))).toBe('SQLITE_CONSTRAINT_FOREIGNKEY');
  expect(code(() => database.all('SELECT * FROM nowhere'))).toBe('SQLITE_ERROR');
  expect(code(() => open(join(path, 'below')))).toBe('SQLITE_CANTOPEN');
  database.transaction(() => {
    database.run('INSERT INTO t VALUES (1)');
    expect(code(() => open(path).database.exec('BEGIN EXCLUSIVE'))).toBe('SQLITE_BUSY');
  });
  writeFileSync(`${path}.text`, 'no database'.repeat(200));
  expect(code(() => open(`${path}.text`).database.column('PRAGMA user_version'))).toBe('SQLITE_NOTADB');
});

test('once closed, the main file alone has all the data', () => {
  const { database, path } = withTable();
  database.run('INSERT INTO t VALUES (1)');
  database.close();
  copyFileSync(path, `${path}.copy`);
  expect(open(`${path}.copy`).database.column('SELECT v FROM t')).toEqual([1]);
});
