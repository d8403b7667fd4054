import { join } from 'node:path';
import { codeOf, messageOf, UsageError } from '../errors.js';
import { Database } from './sqlite.js';

export class FolderInUse extends UsageError {}

/** The collector would close a connection that nothing refers to, and so drop its lock. */
const held = new Set<Database>();

/**
 * Claims `folder` for this process, and returns the function that lets go of it. The lock is SQLite's
 * hold on an empty file, because the kernel drops that when the process ends, however it ends, and
 * it holds between containers, where process ids mean nothing.
 */
export function lockFolder(folder: string, role: string): () => void {
  let database: Database | undefined;
  try {
    database = new Database(join(folder, `${role}.lock`), 500);
    database.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
  } catch (error) {
    database?.close();
    if (codeOf(error) === 'SQLITE_BUSY') {
      throw new FolderInUse(
        `Another vieter ${role} is using ${folder}. Stop it, or give this one another data_dir.`,
      );
    }
    throw new UsageError(`Cannot lock ${folder} (${messageOf(error)}). Check that data_dir is writable.`);
  }
  const lock = database;
  held.add(lock);
  return () => {
    held.delete(lock);
    lock.close();
  };
}
