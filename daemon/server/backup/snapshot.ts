import { hashOfFile } from '../../../shared/util/hash.js';
import { Database } from '../../../shared/util/sqlite.js';
import type { Manifest } from './manifest.js';
import { listStoredFiles } from './stored-files.js';

/** A task that copies the state, as of one moment, to `path`. The server goes on writing meanwhile. */
export async function snapshotState(
  path: string,
  state: () => Database,
): Promise<Pick<Manifest, 'state' | 'files'>> {
  state().run('VACUUM INTO ?', path);
  const copy = new Database(path, { readOnly: true });
  try {
    // Only a log whose file is lost still has no checksum.
    const files = listStoredFiles(copy).filter(({ sha256 }) => sha256 !== '');
    return { state: await hashOfFile(path), files };
  } finally {
    copy.close();
  }
}
