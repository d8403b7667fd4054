import { createReadStream, existsSync } from 'node:fs';
import { chmod, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pkgDirOf, type ServerConfig } from '../../../shared/config/keys/server.js';
import { isFullDisk, UsageError, UserError } from '../../../shared/errors.js';
import { type Clock, systemClock } from '../../../shared/util/clock.js';
import { makeConfiguredFolder, syncPath } from '../../../shared/util/files.js';
import { lockFolder } from '../../../shared/util/lock.js';
import { refuseVietersData } from '../import/vieter-layout.js';
import { archivesIn, layoutOf } from '../store/layout.js';
import { State } from '../store/state.js';
import { checksumProblem, type FileProblem, saveChecked } from './checked-files.js';
import { demandManifest, type Manifest, pathInBackup } from './manifest.js';
import { pathOnServer } from './stored-files.js';

export interface RestoreReport extends Pick<Manifest, 'made_at' | 'signing_key'> {
  files: number;
  /** The files that the backup has lost, or has with other bytes. */
  left_out: FileProblem[];
  /** How many of the targets' staged builds were dropped. */
  dropped_builds: number;
  /** The names of the tokens, which work again even if they were revoked after the backup. */
  tokens: string[];
}

/** SQLite would apply a write-ahead log that it finds to whatever file now has the name. */
const sqliteFiles = (path: string): string[] => [path, `${path}-wal`, `${path}-shm`];

/** Fills a `data_dir` that has no server's state. That state comes last, so an interrupted restore can be repeated. */
export async function restoreBackup(
  backup: string,
  config: ServerConfig,
  clock: Clock = systemClock,
): Promise<RestoreReport> {
  const manifest = await demandManifest(backup);
  refuseVietersData(config);
  const layout = layoutOf(config.data_dir);
  await makeConfiguredFolder(config.data_dir, 'data_dir');
  const unlock = lockFolder(config.data_dir, 'server');
  const draft = `${layout.state}.restoring`;
  const removeDraft = (): Promise<unknown> =>
    Promise.all(sqliteFiles(draft).map((path) => rm(path, { force: true })));
  try {
    if (sqliteFiles(layout.state).some(existsSync)) {
      throw new UsageError(
        `${config.data_dir} already has a server's data, so nothing was restored. Move ${layout.folder} away, or set data_dir to an empty folder.`,
      );
    }
    for (const folder of [layout.logs, layout.targetFiles]) await makeConfiguredFolder(folder, 'data_dir');
    // The server warns at its start if this mount can't set modes.
    await chmod(layout.folder, 0o700).catch(() => {});
    const archives = archivesIn(pkgDirOf(config));
    await makeConfiguredFolder(archives, 'pkg_dir');

    await removeDraft();
    const problem = await copyOut(backup, manifest.state, draft);
    if (problem) throw new UserError(`The state in ${backup} is ${problem}. Restore another backup.`);
    const changes = prepareState(draft, Math.floor(clock.now() / 1000));

    const left_out: FileProblem[] = [];
    for (const file of manifest.files) {
      const problem = await copyOut(backup, file.sha256, pathOnServer(config, file));
      if (problem) left_out.push({ file: file.label, problem, path: pathInBackup(backup, file.sha256) });
    }
    for (const folder of [archives, dirname(archives), layout.logs, layout.targetFiles])
      await syncPath(folder);
    await rename(draft, layout.state);
    for (const folder of [layout.folder, config.data_dir]) await syncPath(folder);
    const { made_at, signing_key, files } = manifest;
    return { made_at, signing_key, files: 1 + files.length - left_out.length, left_out, ...changes };
  } catch (error) {
    if (!isFullDisk(error)) throw error;
    throw new UserError('The disk of data_dir or pkg_dir is full. Free some space, and restore again.');
  } finally {
    await removeDraft().finally(unlock);
  }
}

/** Resolves to what is wrong with the backup's copy, if it was needed. `pkg_dir` may have outlived `data_dir`. */
async function copyOut(backup: string, sha256: string, to: string): Promise<string | undefined> {
  if (!(await checksumProblem(to, sha256))) return undefined;
  const from = pathInBackup(backup, sha256);
  try {
    return (await saveChecked(chunksOf(from), to, sha256, 0o666)) ? undefined : 'damaged';
  } catch (error) {
    // If the backup's copy is good, the fault is the destination's, and the next file would meet it too.
    const problem = await checksumProblem(from, sha256);
    if (problem) return problem;
    throw error;
  }
}

/** Opens the file only once it is read, so that its errors reach the reader. */
async function* chunksOf(path: string): AsyncGenerator<Buffer> {
  yield* createReadStream(path, { highWaterMark: 1024 ** 2 });
}

/** Makes the state safe to serve to clients and daemons that have seen a later one. */
function prepareState(path: string, now: number): Pick<RestoreReport, 'dropped_builds' | 'tokens'> {
  const state = new State(path);
  try {
    return state.transaction(() => {
      // pacman downloads a database only if it is newer than the one that it has.
      state.run(
        'UPDATE databases SET modified = max(modified, ?) + 1, revision = lower(hex(randomblob(8)))',
        now,
      );
      // Another build of a staged version may have been published since, and clients may have that one's bytes.
      const staged = state.column('SELECT id FROM staged_builds WHERE target_id');
      state.run('DELETE FROM staged_builds WHERE target_id');
      // Someone may have signed out since, and the alerts have been sent.
      state.exec('DELETE FROM sessions; DELETE FROM alerts');
      state.run('UPDATE server SET restored_at = ?', now);
      const tokens = state.column<string>('SELECT name FROM tokens ORDER BY name');
      return { dropped_builds: staged.length, tokens };
    });
  } finally {
    state.close();
  }
}
