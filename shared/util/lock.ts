import { join } from 'node:path';
import { codeOf, messageOf, UsageError } from '../errors.js';
import { Database } from './sqlite.js';

export class FolderInUse extends UsageError {}

/** Keeps the connections referenced, since garbage collection would close one and drop its lock. */
const held = new Set<Database>();

/**
 * Locks `folder` for this process, and returns the function that unlocks it. It uses SQLite's lock on an empty
 * file: the kernel releases that however the process ends, and unlike a pid file it works between containers.
 */
export function lockFolder(folder: string, role: string): () => void {
  let database: Database | undefined;
  try {
    database = new Database(join(folder, `${role}.lock`), { timeoutMs: 500 });
    database.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
  } catch (error) {
    database?.close();
    if (codeOf(error) === 'SQLITE_BUSY') {
      throw new FolderInUse(
        `Another vieter ${role} is using ${folder}. Stop it, or give this one another data_dir.`,
      );
    }
    throw new UsageError(`Cannot lock ${folder} (${messageOf(error)}). Check that data_dir is writable.`, {
      cause: error,
    });
  }
  const lock = database;
  held.add(lock);
  return () => {
    held.delete(lock);
    lock.close();
  };
}
