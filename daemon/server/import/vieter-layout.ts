import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../../../shared/errors.js';

// Vieter 0.3 to 0.6 keep:
//   data_dir/vieter.sqlite                        targets, and the list of logs
//   data_dir/logs/TARGET/ARCH/START               each log's text
//   data_dir/repos/REPO/ARCH/NAME-VERSION/desc    each package's database entry
//   pkg_dir/REPO/ARCH/FILE                        its file; early versions have no ARCH folder

export const databaseIn = (dataDir: string): string => join(dataDir, 'vieter.sqlite');

/** A log's file is named by its start in UTC, as in 2022-05-07_03-00-12. */
export function logPath(
  dataDir: string,
  log: { target_id: number; arch: string; start_time: number },
): string {
  const start = new Date(log.start_time * 1000).toISOString().slice(0, 19);
  return join(dataDir, 'logs', String(log.target_id), log.arch, start.replace('T', '_').replaceAll(':', '-'));
}

/** The names of the folders in `folder`, in order. Links are followed. */
export function foldersIn(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => statSync(join(folder, name), { throwIfNoEntry: false })?.isDirectory())
    .sort();
}

/**
 * Throws if the folders still hold Vieter's data. The server would show empty repos, and write among the
 * files that a return to Vieter needs. Call it before anything is written.
 */
export function refuseVietersData(config: { data_dir: string; pkg_dir?: string }): void {
  const { data_dir, pkg_dir } = config;
  if (existsSync(databaseIn(data_dir))) {
    throw new UsageError(
      `${data_dir} holds Vieter's own data, in a format that must be imported first. Nothing was changed. ` +
        `Set data_dir and pkg_dir to new folders, and run \`vieter import ${data_dir}\`.`,
    );
  }
  if (pkg_dir && holdsVietersPackages(pkg_dir)) {
    throw new UsageError(
      `${pkg_dir} holds packages in Vieter's layout, which must be imported first. Nothing was changed. ` +
        `Set pkg_dir to a new folder, and run \`vieter import OLD_DATA_DIR --pkg-dir ${pkg_dir}\`.`,
    );
  }
}

function holdsVietersPackages(pkgDir: string): boolean {
  if (existsSync(join(pkgDir, 'by-sha256'))) return false;
  const look = (folder: string, depth: number): boolean => {
    try {
      if (depth > 0 && readdirSync(folder).some((name) => name.includes('.pkg.tar'))) return true;
      return depth < 2 && foldersIn(folder).some((name) => look(join(folder, name), depth + 1));
    } catch {
      // The folder is absent or unreadable, as lost+found is.
      return false;
    }
  };
  return look(pkgDir, 0);
}
