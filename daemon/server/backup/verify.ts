import { existsSync } from 'node:fs';
import type { ServerConfig } from '../../../shared/config/keys/server.js';
import { codeOf, messageOf, UsageError } from '../../../shared/errors.js';
import { Database } from '../../../shared/util/sqlite.js';
import { layoutOf } from '../store/layout.js';
import { MIGRATIONS } from '../store/migrations/migrations.js';
import { checksumProblem, type FileProblem } from './checked-files.js';
import { contentsOf, demandManifest, pathInBackup, type StoredFile } from './manifest.js';
import { listStoredFiles, pathOnServer } from './stored-files.js';

export interface VerifyReport {
  files: number;
  problems: FileProblem[];
}

type Expected = Pick<StoredFile, 'sha256' | 'label'>;

export async function verifyBackup(folder: string): Promise<VerifyReport> {
  return await checkAll(contentsOf(await demandManifest(folder)), ({ sha256 }) =>
    pathInBackup(folder, sha256),
  );
}

/** Checks a server's own files. It only reads, so the server may be running or not. */
export async function verifyServer(config: ServerConfig): Promise<VerifyReport> {
  const path = layoutOf(config.data_dir).state;
  const pathOf = (file: StoredFile): string => pathOnServer(config, file);
  let state: Database | undefined;
  try {
    state = openState(path);
    const [result] = state.column<string>('PRAGMA integrity_check(1)');
    if (result !== 'ok') return damagedState(path);
    const { files, problems } = await checkAll(listStoredFiles(state), pathOf);
    // A running server may have deleted a file that it no longer needs.
    const stillNeeded = new Set(problems.length > 0 ? listStoredFiles(state).map(pathOf) : []);
    return { files: files + 1, problems: problems.filter(({ path }) => stillNeeded.has(path)) };
  } catch (error) {
    if (/^SQLITE_(CORRUPT|NOTADB)/.test(codeOf(error) ?? '')) return damagedState(path);
    if (error instanceof UsageError) throw error;
    throw new UsageError(`Cannot read ${path} (${messageOf(error)}). Run this as the server's user.`);
  } finally {
    state?.close();
  }
}

const damagedState = (path: string): VerifyReport => ({
  files: 1,
  problems: [{ file: 'state.sqlite', problem: 'damaged', path }],
});

function openState(path: string): Database {
  if (!existsSync(path)) {
    throw new UsageError(
      `Cannot find ${path}. Run this as the server's user, with its data_dir, or name a backup's folder.`,
    );
  }
  const state = new Database(path, { readOnly: true });
  try {
    const [format = 0] = state.column<number>('PRAGMA user_version');
    if (format === MIGRATIONS.length) return state;
    const mend = format < MIGRATIONS.length ? "Start this version's server once" : 'Upgrade vieter';
    throw new UsageError(`${path} has format ${format}, and not ${MIGRATIONS.length}. ${mend}.`);
  } catch (error) {
    state.close();
    throw error;
  }
}

async function checkAll<File extends Expected>(
  files: File[],
  pathOf: (file: File) => string,
): Promise<VerifyReport> {
  const byPath = new Map(files.map((file) => [pathOf(file), file]));
  const problems: FileProblem[] = [];
  for (const [path, { sha256, label }] of byPath) {
    const problem = await checksumProblem(path, sha256);
    if (problem) problems.push({ file: label, problem, path });
  }
  return { files: byPath.size, problems };
}
