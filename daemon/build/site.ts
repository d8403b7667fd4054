import { randomBytes } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { BuildConfig } from '../../shared/config/keys/daemon.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import {
  makeConfiguredFolder,
  readTextIfPresent,
  removeTree,
  writeFileAtomically,
} from '../../shared/util/files.js';
import { lockFolder } from '../../shared/util/lock.js';
import type { Engine } from '../engine/engine.js';
import { Remotes } from './remote/remotes.js';

export interface SiteOptions {
  config: BuildConfig;
  clock: Clock;
  log: Logger;
  /** How long to wait for a server or an engine that is away, in milliseconds. */
  patience: number;
  /** By default, the engine that `docker` would use. */
  engine?: Engine;
}

/** A folder under `data_dir` that one process has to itself, and what that process builds with. */
export interface Site extends SiteOptions {
  folder: string;
  /** Emptied at each start. */
  scratch: string;
  /** Marks what this site makes on an engine, so that it can sweep its own and leave others' alone. */
  owner: string;
  remotes: Remotes;
  close(): Promise<void>;
}

/** Takes the folder `role` in `data_dir`. Throws a UsageError if another process has it. */
export async function openSite(role: string, options: SiteOptions): Promise<Site> {
  const { config, clock } = options;
  const folder = join(config.data_dir, role);
  await makeConfiguredFolder(folder, 'data_dir');
  const unlock = lockFolder(config.data_dir, role);
  try {
    const scratch = join(folder, 'scratch');
    await removeTree(scratch);
    await mkdir(scratch, { mode: 0o700 });
    const owner = await ownerOf(folder);
    const remotes = new Remotes(config, { scratch, state: folder }, clock);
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

/** In a file of its own, so that damage to any other leaves the engine's objects with their owner. */
async function ownerOf(folder: string): Promise<string> {
  const path = join(folder, 'id');
  const kept = (await readTextIfPresent(path))?.trim() ?? '';
  if (/^[0-9a-f]{12}$/.test(kept)) return kept;
  const id = randomBytes(6).toString('hex');
  await writeFileAtomically(path, `${id}\n`);
  return id;
}
