import Database from 'better-sqlite3';
import { messageOf, UserError } from '../../../shared/errors.js';
import { keptAlive } from '../../../shared/util/sqlite.js';
import { MIGRATIONS } from './migrations.js';

/** The server's SQLite file. A change is on disk when the call that makes it returns. */
export class State {
  private readonly database: Database.Database;
  private readonly statements = keptAlive(new Map<string, Database.Statement>());

  constructor(path: string, migrations: string[] = MIGRATIONS) {
    let database: Database.Database | undefined;
    try {
      database = keptAlive(new Database(path));
      this.database = database;
      this.migrate(migrations);
    } catch (error) {
      database?.close();
      if (error instanceof UserError) throw error;
      throw new UserError(
        `Cannot open ${path} (${messageOf(error)}). Check that its disk is writable and has room, or restore it from a backup.`,
      );
    }
  }

  // In these four, `sql` is the program's own text. Values go in `parameters`, by position or by name.

  get<Row>(sql: string, ...parameters: unknown[]): Row | undefined {
    return this.prepare(sql)
      .pluck(false)
      .get(...parameters) as Row | undefined;
  }

  all<Row>(sql: string, ...parameters: unknown[]): Row[] {
    return this.prepare(sql)
      .pluck(false)
      .all(...parameters) as Row[];
  }

  /** The first column of each row. */
  column<Value>(sql: string, ...parameters: unknown[]): Value[] {
    return this.prepare(sql)
      .pluck()
      .all(...parameters) as Value[];
  }

  run(sql: string, ...parameters: unknown[]): { changes: number; id: number } {
    const { changes, lastInsertRowid } = this.prepare(sql).run(...parameters);
    return { changes, id: Number(lastInsertRowid) };
  }

  /** All or nothing. Transactions may nest. */
  transaction<T>(work: () => T): T {
    return this.database.transaction(work)();
  }

  /** A transaction that outlives a killed process, but not a power cut, and so costs no wait for the disk. */
  withoutSync<T>(work: () => T): T {
    this.database.exec('PRAGMA synchronous = NORMAL');
    try {
      return this.transaction(work);
    } finally {
      this.database.exec('PRAGMA synchronous = FULL');
    }
  }

  close(): void {
    this.database.close();
  }

  private migrate(migrations: string[]): void {
    const [version = 0] = this.column<number>('PRAGMA user_version');
    if (version > migrations.length) {
      throw new UserError(
        `${this.database.name} has format ${version}, from a newer vieter; this one reads up to format ${migrations.length}. Upgrade vieter, or restore a backup.`,
      );
    }
    this.database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON');
    // The kernel caches the file too, and an idle server should be small.
    this.database.exec('PRAGMA cache_size = -2000');
    if (version === migrations.length) return;
    this.transaction(() => {
      for (const migration of migrations.slice(version)) this.database.exec(migration);
      this.database.exec(`PRAGMA user_version = ${migrations.length}`);
    });
  }

  private prepare(sql: string): Database.Statement {
    const statement = this.statements.get(sql) ?? this.database.prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }
}

/** Which rows of a list to give. */
export interface Page {
  limit: number;
  offset: number;
}
