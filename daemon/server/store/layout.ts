import { join } from 'node:path';

type Layout = Record<'folder' | 'state' | 'logs' | 'targetFiles' | 'snapshots', string>;

/** Where a server keeps things in `data_dir`. */
export function layoutOf(dataDir: string): Layout {
  const folder = join(dataDir, 'server');
  return {
    folder,
    state: join(folder, 'state.sqlite'),
    logs: join(folder, 'build-logs'),
    targetFiles: join(folder, 'target-files'),
    snapshots: join(folder, 'snapshots'),
  };
}

/** The folder of the package files. */
export const archivesIn = (pkgDir: string): string => join(pkgDir, 'by-sha256');
