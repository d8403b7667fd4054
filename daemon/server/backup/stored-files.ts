import { join } from 'node:path';
import { filesOfTarget, type TargetFields } from '../../../shared/api/target-fields.js';
import { pkgDirOf, type ServerConfig } from '../../../shared/config/keys/server.js';
import type { Database } from '../../../shared/util/sqlite.js';
import { archivesIn, layoutOf } from '../store/layout.js';
import type { StoredFile } from './manifest.js';

/** Every file that a state refers to. The checksum is empty for a log that has none yet. */
export function listStoredFiles(state: Database): StoredFile[] {
  return state.transaction(() => [
    ...state.all<StoredFile>(
      `SELECT 'package' AS kind, sha256, min(label) AS label FROM (
         SELECT sha256, concat_ws('/', repo, arch, filename) AS label FROM releases WHERE state != 'gone'
         UNION ALL SELECT sha256, 'staged ' || filename FROM staged_files
         UNION ALL SELECT sha256, 'uploaded ' || filename FROM set_uploads
       ) GROUP BY sha256`,
    ),
    ...state.all<TargetFields & { id: number }>('SELECT * FROM targets').flatMap((target) =>
      filesOfTarget(target).map(({ name, sha256 }) => ({
        kind: 'target-file' as const,
        sha256,
        label: `${name} of target ${target.id}`,
      })),
    ),
    ...state.all<StoredFile>(
      "SELECT 'log' AS kind, checksum AS sha256, 'log ' || id AS label, file AS name FROM logs",
    ),
  ]);
}

export function pathOnServer(config: ServerConfig, file: StoredFile): string {
  const layout = layoutOf(config.data_dir);
  if (file.kind === 'log') return join(layout.logs, file.name);
  return join(file.kind === 'package' ? archivesIn(pkgDirOf(config)) : layout.targetFiles, file.sha256);
}
