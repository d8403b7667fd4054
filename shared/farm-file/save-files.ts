import { randomUUID } from 'node:crypto';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { ApiClient } from '../api/client.js';
import type { TargetFile } from '../api/target-field.js';
import { filesOfTarget } from '../api/target-fields.js';
import { saveTargetFile, targetFileReader } from '../api/target-files.js';
import { targetName } from '../api/target-name.js';
import type { Target } from '../api/types.js';
import { messageOf, UserError } from '../errors.js';
import type { PathOfFile } from './write.js';

/** One part of a path, whatever the server sent. */
const plain = (name: string): string => name.replace(/[/\0]|^\.{0,2}$/g, '_');
const keyOf = ({ id }: Target, { sha256, name }: TargetFile): string => `${id} ${sha256} ${name}`;

/** Saves each file of the targets as `folder/REPO/TARGET/NAME`, replacing what is there. */
export async function saveFilesOf(client: ApiClient, targets: Target[], folder: string): Promise<PathOfFile> {
  const paths = new Map<string, string>();
  const taken = new Set<string>();
  for (const target of targets) {
    for (const file of filesOfTarget(target)) {
      const own = join(folder, plain(target.repo), plain(targetName(target)));
      const usual = join(own, plain(file.name));
      // Two targets may share a name, and so may a target's patch and its added file.
      const path = taken.has(usual) ? join(own, plain(file.sha256.slice(0, 12)), plain(file.name)) : usual;
      taken.add(path);
      paths.set(keyOf(target, file), path);
      await save(client, target, file, path);
    }
  }
  return (target, file) => paths.get(keyOf(target, file));
}

async function save(client: ApiClient, { id }: Target, file: TargetFile, path: string): Promise<void> {
  const temporary = join(dirname(path), `${randomUUID()}.part`);
  try {
    await mkdir(dirname(path), { recursive: true });
    await saveTargetFile(targetFileReader(client, id), file, temporary);
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => {});
    if (error instanceof UserError) throw error;
    throw new UserError(`Cannot save ${path}: ${messageOf(error)}. Check the folder after --files.`);
  }
}
