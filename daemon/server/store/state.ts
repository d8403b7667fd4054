import { messageOf, UserError } from '../../../shared/errors.js';
import { Database } from '../../../shared/util/sqlite.js';
import { MIGRATIONS } from './migrations/migrations.js';

/** The server's SQLite file. A change is on disk when the call that makes it returns. */
export class State extends Database {
  readonly path: string;

  constructor(path: string, migrations: string[] = MIGRATIONS) {
    try {
      super(path);
    } catch (error) {
      throw cannotOpen(path, error);
    }
    this.path = path;
    try {
      this.#migrate(path, migrations);
    } catch (error) {
      this.close();
      throw error instanceof UserError ? error : cannotOpen(path, error);
    }
  }

  /** It is made with the file, and stays the same through a backup and a restore. */
  get serverId(): string {
    return this.column<string>('SELECT id FROM server')[0] as string;
  }

  /** When this state was last restored from a backup, in Unix seconds. */
  get restoredAt(): number | undefined {
    return this.column<number>('SELECT restored_at FROM server')[0] || undefined;
  }

  /** A transaction that does not wait for the disk. It survives a killed process, but not a power cut. */
  withoutSync<T>(work: () => T): T {
    this.exec('PRAGMA synchronous = NORMAL');
    try {
      return this.transaction(work);
    } finally {
      this.exec('PRAGMA synchronous = FULL');
    }
  }

  #migrate(path: string, migrations: string[]): void {
    const [version = 0] = this.column<number>('PRAGMA user_version');
    if (version > migrations.length) {
      throw new UserError(
        `${path} has format ${version}, from a newer vieter; this one reads up to format ${migrations.length}. Upgrade vieter, or restore a backup.`,
      );
    }
    this.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON');
    // A small cache keeps an idle server small, and the kernel caches the file anyway.
    this.exec('PRAGMA cache_size = -2000');
    if (version === migrations.length) return;
    this.transaction(() => {
      for (const migration of migrations.slice(version)) this.exec(migration);
      this.exec(`PRAGMA user_version = ${migrations.length}`);
    });
  }
}

function cannotOpen(path: string, error: unknown): UserError {
  return new UserError(
    `Cannot open ${path} (${messageOf(error)}). Check that its disk is writable and has room, or restore it from a backup.`,
  );
}

/** Which rows of a list to give. */
export interface Paging {
  limit: number;
  offset: number;
}

/** SQLite takes a negative limit as none. */
export const EVERY_ROW: Paging = { limit: -1, offset: 0 };
