import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../../shared/errors.js';
import { ArchiveError, ArchiveLimitError } from '../../../shared/pacman/archive-error.js';
import { Database } from '../../../shared/util/sqlite.js';
import { runTask, type TaskName } from './tasks.js';

/** An error loses its class between threads, so its kind is sent along with the message. */
export type ThreadAnswer = { output: unknown } | { failure: 'limit' | 'archive' | 'other'; message: string };

let connection: Database | undefined;

function state(): Database {
  connection ??= new Database(workerData, { readOnly: true });
  return connection;
}

async function answer([name, input]: [TaskName, unknown]): Promise<ThreadAnswer> {
  try {
    return { output: await runTask(name, input, state) };
  } catch (error) {
    const kind = error instanceof ArchiveError ? 'archive' : 'other';
    return { failure: error instanceof ArchiveLimitError ? 'limit' : kind, message: messageOf(error) };
  }
}

parentPort?.on('message', async (task) => parentPort?.postMessage(await answer(task)));
