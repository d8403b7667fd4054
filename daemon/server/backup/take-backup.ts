import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { extract } from 'tar-stream';
import { unlessAbsent } from '../../../shared/api/answers.js';
import type { ApiClient } from '../../../shared/api/client.js';
import { codeOf, isFullDisk, messageOf, UsageError, UserError } from '../../../shared/errors.js';
import { TransientError } from '../../../shared/retry.js';
import { syncPath, writeFileAtomically } from '../../../shared/util/files.js';
import { FolderInUse, lockFolder } from '../../../shared/util/lock.js';
import { quote } from '../../../shared/util/text.js';
import { PARTIAL, saveChecked } from './checked-files.js';
import {
  contentsOf,
  FILES,
  MANIFEST,
  type Manifest,
  parseManifest,
  pathInBackup,
  readBackupManifest,
  SHA256,
} from './manifest.js';

export interface BackupReport extends Pick<Manifest, 'made_at' | 'signing_key'> {
  /** How many files the backup has. */
  files: number;
  /** How many of them were new, and their size. */
  copied: number;
  copied_bytes: number;
  /** The files that the server has lost or has with other bytes, and that the backup had no copy of. */
  left_out: string[];
}

const LOCK = 'backup';
const UNCHANGED = 'An earlier backup in the folder is intact, and the next one goes on from here.';

/** Brings the backup in `folder` up to date. Until the new one is complete, the earlier one stays whole. */
export async function takeBackup(client: ApiClient, folder: string): Promise<BackupReport> {
  await client.requireOurServer('A backup');
  const unlock = await openFolder(folder);
  try {
    const before = new Set((await readdir(join(folder, FILES))).filter((name) => SHA256.test(name)));
    const body = JSON.stringify({ server: (await readBackupManifest(folder))?.server, have: [...before] });
    const answer = await unlessAbsent(
      client.download('/api/v1/backup', {}, { method: 'POST', body, isSlow: true }),
    );
    if (!answer) {
      throw new UserError(
        `The server at ${client.address} is too old to be backed up while it runs. Stop it, and copy data_dir and pkg_dir.`,
      );
    }
    const { manifest, sizes } = await receive(answer.body, folder);
    const isHere = (sha256: string): boolean => before.has(sha256) || sizes.has(sha256);
    if (!isHere(manifest.state)) throw new UserError(`The state was damaged on its way here. ${UNCHANGED}`);

    await syncPath(join(folder, FILES));
    await writeFileAtomically(join(folder, MANIFEST), JSON.stringify(manifest));
    const needed = new Set(contentsOf(manifest).map(({ sha256 }) => sha256));
    await removeAllBut(needed, folder);
    return {
      made_at: manifest.made_at,
      signing_key: manifest.signing_key,
      files: [...needed].filter(isHere).length,
      copied: sizes.size,
      copied_bytes: [...sizes.values()].reduce((sum, size) => sum + size, 0),
      left_out: manifest.files.filter(({ sha256 }) => !isHere(sha256)).map(({ label }) => label),
    };
  } catch (error) {
    if (!isFullDisk(error)) throw error;
    throw new UserError(`The disk of ${folder} is full. Free some space there. ${UNCHANGED}`);
  } finally {
    unlock();
  }
}

/** Makes and locks the folder, and resolves to the function that unlocks it. */
async function openFolder(folder: string): Promise<() => void> {
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    const names = (await readdir(folder)).filter((name) => name !== 'lost+found');
    if (names.length > 0 && !names.includes(MANIFEST) && !names.includes(`${LOCK}.lock`))
      throw new UsageError(
        `${folder} has other files, such as ${quote(`${names[0]}`)}. Give an empty folder.`,
      );
    const unlock = lockFolder(folder, LOCK);
    // The folder is private because the state has the credentials in targets' URLs and variables.
    await mkdir(join(folder, FILES), { recursive: true, mode: 0o700 });
    return unlock;
  } catch (error) {
    if (error instanceof FolderInUse)
      throw new UserError(`Another backup is being written to ${folder}. Wait until it ends.`);
    if (error instanceof UsageError && !error.cause) throw error;
    const reason = messageOf((error as Error).cause ?? error);
    throw new UsageError(`Cannot write to ${folder} (${reason}). Give a folder that this user may write to.`);
  }
}

/** Saves the intact files of the server's archive. `sizes` has each of those by its checksum. */
async function receive(
  body: AsyncIterable<Buffer>,
  folder: string,
): Promise<{ manifest: Manifest; sizes: Map<string, number> }> {
  const archive = extract();
  const sizes = new Map<string, number>();
  let manifest: Manifest | undefined;
  const save = async (): Promise<void> => {
    for await (const entry of archive) {
      const { name, size = 0 } = entry.header;
      const content = entry as AsyncIterable<Buffer>;
      if (name === MANIFEST) manifest = parseManifest(await text(content), "The server's backup");
      else if (!SHA256.test(name)) entry.resume();
      else if (await saveChecked(content, pathInBackup(folder, name), name, 0o600)) sizes.set(name, size);
    }
  };
  // The loop above gets every error of the download, through the archive.
  pipeline(Readable.from(body), archive).catch(() => {});
  const cause = await save().then(
    () => 'the answer ended early',
    (error: unknown) => {
      if (error instanceof TransientError || !(error instanceof UserError || codeOf(error)))
        return messageOf(error).replace(/\.$/, '');
      throw error;
    },
  );
  if (manifest) return { manifest, sizes };
  throw new UserError(`The backup was cut off: ${cause}. ${UNCHANGED}`);
}

/** Removes the files of earlier and interrupted backups. A file with any other name is not ours, and stays. */
async function removeAllBut(needed: Set<string>, folder: string): Promise<void> {
  for (const name of await readdir(join(folder, FILES))) {
    if (!needed.has(name) && SHA256.test(name.replace(PARTIAL, ''))) await rm(pathInBackup(folder, name));
  }
}
