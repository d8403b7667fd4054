import { randomBytes } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import {
  makeConfiguredFolder,
  readTextIfPresent,
  removeTree,
  writeFileAtomically,
} from '../../shared/util/files.js';
import { lockFolder } from '../../shared/util/lock.js';
import type { BuildHost } from '../builder/build-context.js';
import { Remotes } from '../git/remotes.js';

/**
 * Locks the folder `name` in `data_dir` for this process, and returns the BuildHost that uses it.
 * Throws FolderInUse if another process has the folder.
 */
export async function openBuildHost(
  name: string,
  options: Omit<BuildHost, 'folder' | 'scratch' | 'owner' | 'remotes'>,
): Promise<BuildHost & { close(): Promise<void> }> {
  const { config, clock, log } = options;
  const folder = join(config.data_dir, name);
  await makeConfiguredFolder(folder, 'data_dir');
  const unlock = lockFolder(config.data_dir, name);
  try {
    const scratch = join(folder, 'scratch');
    await removeTree(scratch);
    await mkdir(scratch, { mode: 0o700 });
    const owner = await ownerOf(folder);
    const remotes = new Remotes(config, { scratch, state: folder }, clock, log);
    const close = async (): Promise<void> => {
      await remotes.close();
      await removeTree(scratch);
      unlock();
    };
    return { ...options, folder, scratch, owner, remotes, close };
  } catch (error) {
    unlock();
    throw error;
  }
}

/** The id has a file of its own, so that a damaged state file does not orphan the images and volumes. */
async function ownerOf(folder: string): Promise<string> {
  const path = join(folder, 'id');
  const kept = (await readTextIfPresent(path))?.trim() ?? '';
  if (/^[0-9a-f]{12}$/.test(kept)) return kept;
  const id = randomBytes(6).toString('hex');
  await writeFileAtomically(path, `${id}\n`);
  return id;
}
