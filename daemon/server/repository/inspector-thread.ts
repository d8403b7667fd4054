import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../../shared/errors.js';
import { ArchiveError, ArchiveLimitError } from '../../../shared/pacman/archive-error.js';
import type { ReceivedFile } from './archive-store.js';
import { type Inspection, inspect } from './inspect.js';

/** An error loses its class between threads, so its kind is sent along with the message. */
export type ThreadAnswer = Inspection | { failure: 'limit' | 'archive' | 'other'; message: string };

async function answer(upload: ReceivedFile): Promise<ThreadAnswer> {
  try {
    return await inspect(upload, workerData);
  } catch (error) {
    const kind = error instanceof ArchiveError ? 'archive' : 'other';
    return { failure: error instanceof ArchiveLimitError ? 'limit' : kind, message: messageOf(error) };
  }
}

parentPort?.on('message', async (upload: ReceivedFile) => parentPort?.postMessage(await answer(upload)));
