import { renameSync, rmSync } from 'node:fs';
import { codeOf, messageOf, UserError } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import { hashOf } from '../../../shared/util/hash.js';
import { Database } from '../../../shared/util/sqlite.js';

/** Kept in SQLite's `user_version`. It covers the JSON in the rows too. */
const STATE_FORMAT = 1;

/**
 * The scheduler's memory across restarts: JSON values by key. All of it can be found again from git and
 * the server without compiling, so no error in this file stops the daemon.
 */
export class StateStore {
  readonly #database: Database;
  readonly #log: Logger;
  #failing = false;

  constructor(path: string, log: Logger) {
    this.#log = log;
    this.#database = openOrRecover(path, log);
  }

  get<T>(key: string): T | undefined {
    const row = this.#database.get<{ value: string; sum: string }>(
      'SELECT value, sum FROM state WHERE key = ?',
      key,
    );
    if (!row) return undefined;
    if (row.sum === hashOf(row.value)) return JSON.parse(row.value);
    this.#log.error(`The saved state of ${key} is damaged, and is found again from git and the server.`);
    return undefined;
  }

  keys(): string[] {
    return this.#database.column('SELECT key FROM state');
  }

  put(key: string, value: unknown): void {
    const json = JSON.stringify(value);
    this.#write(() =>
      this.#database.run('INSERT OR REPLACE INTO state VALUES (?, ?, ?)', key, json, hashOf(json)),
    );
  }

  remove(key: string): void {
    this.#write(() => this.#database.run('DELETE FROM state WHERE key = ?', key));
  }

  close(): void {
    this.#database.close();
  }

  #write(change: () => void): void {
    try {
      change();
      this.#failing = false;
    } catch (error) {
      if (!this.#failing)
        this.#log.error(
          `Cannot save the daemon's state (${messageOf(error)}). Free some space under data_dir.`,
        );
      this.#failing = true;
    }
  }
}

function openOrRecover(path: string, log: Logger): Database {
  try {
    return open(path);
  } catch (error) {
    if (error instanceof UserError) throw error;
    if (!/^SQLITE_(CORRUPT|NOTADB|ERROR)/.test(codeOf(error) ?? '')) {
      log.error(
        `Cannot open ${path} (${messageOf(error)}), so nothing is remembered across restarts. Check the disk under data_dir, then restart.`,
      );
      return open(':memory:');
    }
    log.error(
      `${path} is damaged (${messageOf(error)}), and is set aside as .damaged. Each target is checked anew at its next time.`,
    );
    renameSync(path, `${path}.damaged`);
    for (const suffix of ['-wal', '-shm']) rmSync(path + suffix, { force: true });
    return openOrRecover(path, log);
  }
}

function open(path: string): Database {
  const database = new Database(path);
  const ask = (sql: string): unknown => database.column(sql)[0];
  try {
    const format = Number(ask('PRAGMA user_version'));
    if (format > STATE_FORMAT) {
      throw new UserError(
        `${path} was written by a newer vieter (format ${format}). Upgrade, or remove the file to check every target anew.`,
      );
    }
    const check = ask('PRAGMA quick_check(1)');
    if (check !== 'ok') throw Object.assign(new Error(String(check)), { code: 'SQLITE_CORRUPT' });
    // A power cut may lose the last writes. Those targets are then checked again.
    database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL');
    if (format === 0) {
      database.exec(`BEGIN;
        CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL, sum TEXT NOT NULL);
        PRAGMA user_version = ${STATE_FORMAT};
        COMMIT`);
    }
    database.get('SELECT key, value, sum FROM state');
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}
