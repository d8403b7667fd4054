import { DatabaseSync, type DatabaseSyncInstance, type StatementSyncInstance } from '@photostructure/sqlite';

interface Statement {
  handle: StatementSyncInstance;
  columns: string[];
}

/**
 * A connection to an SQLite file, which is made if there is none. A failure's `code` is SQLite's name for
 * it, such as `SQLITE_FULL`.
 *
 * In every method, `sql` is the program's own text. Values go in `parameters`, by position or as one
 * object of names.
 */
export class Database {
  readonly #connection: DatabaseSyncInstance;
  readonly #statements = new Map<string, Statement>();

  /** `timeoutMs` is how long to wait for a lock that another connection holds. */
  constructor(path: string, { timeoutMs = 5000, readOnly = false } = {}) {
    this.#connection = withErrorCode(
      () =>
        new DatabaseSync(path, {
          timeout: timeoutMs,
          readOnly,
          allowUnknownNamedParameters: true,
          // The library's own row objects take twice the time and memory.
          returnArrays: true,
          // Otherwise one integer above 2^53 would fail every query that meets its row.
          readBigInts: true,
        }),
    );
  }

  /** Runs any number of statements, which take no values. */
  exec(sql: string): void {
    withErrorCode(() => this.#connection.exec(sql));
  }

  run(sql: string, ...parameters: unknown[]): { changes: number; id: number } {
    const { handle } = this.#prepare(sql);
    const { changes, lastInsertRowid } = withErrorCode(() => handle.run(...parameters.map(toSqlite)));
    return { changes: Number(changes), id: Number(lastInsertRowid) };
  }

  /** The first row of a query. For a change with `RETURNING` use `all` or `column`, which see its commit fail. */
  get<Row>(sql: string, ...parameters: unknown[]): Row | undefined {
    const { handle, columns } = this.#prepare(sql);
    const values: unknown[] | undefined = withErrorCode(() => handle.get(...parameters.map(toSqlite)));
    return values && rowOf<Row>(columns, values);
  }

  all<Row>(sql: string, ...parameters: unknown[]): Row[] {
    const { columns } = this.#prepare(sql);
    return this.#values(sql, parameters).map((values) => rowOf<Row>(columns, values));
  }

  /** The first column of each row. */
  column<Value>(sql: string, ...parameters: unknown[]): Value[] {
    return this.#values(sql, parameters).map((values) => fromSqlite(values[0]) as Value);
  }

  /** All or nothing. Transactions may nest. `work` must not be asynchronous. */
  transaction<T>(work: () => T): T {
    const isNested = this.#connection.isTransaction;
    this.run(isNested ? 'SAVEPOINT nested' : 'BEGIN');
    try {
      const result = work();
      if (result instanceof Promise) throw new TypeError('A transaction cannot wait for a promise.');
      this.run(isNested ? 'RELEASE nested' : 'COMMIT');
      return result;
    } catch (error) {
      // After some failures, such as a full disk, SQLite has rolled back by itself.
      if (this.#connection.isTransaction)
        this.exec(isNested ? 'ROLLBACK TO nested; RELEASE nested' : 'ROLLBACK');
      throw error;
    }
  }

  /** Leaves all the data in the main file. Closing twice does no harm. */
  close(): void {
    if (!this.#connection.isOpen) return;
    try {
      // SQLite would do this as it closes, but the library puts that off until its statements are collected.
      this.#connection.exec('PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)');
    } catch {
      // The data stays in the write-ahead log, which the next connection reads.
    }
    this.#statements.clear();
    this.#connection.close();
  }

  #values(sql: string, parameters: unknown[]): unknown[][] {
    const { handle } = this.#prepare(sql);
    return withErrorCode(() => handle.all(...parameters.map(toSqlite)));
  }

  #prepare(sql: string): Statement {
    let statement = this.#statements.get(sql);
    if (!statement) {
      const handle = withErrorCode(() => this.#connection.prepare(sql));
      statement = { handle, columns: handle.columns().map(({ name }) => name) };
      this.#statements.set(sql, statement);
    }
    return statement;
  }
}

function toSqlite(value: unknown): unknown {
  // The library would cut the text off at a NUL, and so match or store a different value.
  if (typeof value === 'string') return value.replaceAll('\0', '\ufffd');
  if (typeof value !== 'object' || value === null) return value ?? null;
  if (ArrayBuffer.isView(value) || Array.isArray(value)) return value;
  const named: Record<string, unknown> = {};
  for (const [name, item] of Object.entries(value))
    named[name] = typeof item === 'object' ? item : toSqlite(item);
  return named;
}

function fromSqlite(value: unknown): unknown {
  if (typeof value === 'bigint') return Number(value);
  return value instanceof Uint8Array ? Buffer.from(value.buffer, value.byteOffset, value.length) : value;
}

function rowOf<Row>(columns: string[], values: unknown[]): Row {
  const row: Record<string, unknown> = {};
  for (let at = 0; at < columns.length; at++) row[columns[at] as string] = fromSqlite(values[at]);
  return row as Row;
}

/** The library gives no extended names, and no name at all to a failure in `all`. SQLite's texts are fixed. */
const CODES_BY_MESSAGE = new Map([
  ['database or disk is full', 'SQLITE_FULL'],
  ['database disk image is malformed', 'SQLITE_CORRUPT'],
  ['file is not a database', 'SQLITE_NOTADB'],
  ['FOREIGN KEY constraint failed', 'SQLITE_CONSTRAINT_FOREIGNKEY'],
]);

function withErrorCode<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    const failure = error as Error & { code?: string; sqliteCodeName?: string };
    failure.code = CODES_BY_MESSAGE.get(failure.message) ?? failure.sqliteCodeName ?? failure.code;
    throw failure;
  }
}
