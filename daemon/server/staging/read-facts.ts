import { gunzipSync } from 'node:zlib';
import { readDesc } from '../../../shared/pacman/database-reader.js';
import { librariesNeededBy } from '../../../shared/pacman/libraries.js';
import type { PackageLimits } from '../../../shared/pacman/limits.js';
import { scanPackage } from '../../../shared/pacman/package-file.js';
import { asText } from '../../../shared/pacman/pkginfo.js';
import type { Database } from '../../../shared/util/sqlite.js';
import { factsOf } from '../../../shared/verify/facts.js';
import { hashPaths } from '../../../shared/verify/path-hashes.js';
import type { StoredFacts } from '../repository/inspect.js';

// Tasks that find the facts of packages which were stored before the server kept any.

/** An archive's paths, from its entry in the `.files` database, where the list comes last. */
export function pathsOfArchive(state: Database, sha256: string): string[] {
  const [member] = state.column<Buffer>('SELECT files_member FROM archives WHERE sha256 = ?', sha256);
  const tar = member ? gunzipSync(member) : Buffer.alloc(0);
  const start = tar.lastIndexOf('\0%FILES%\n') + 1;
  const end = tar.indexOf(0, start);
  return tar
    .toString('latin1', start, end < 0 ? undefined : end)
    .split('\n')
    .slice(1, -1)
    .map(asText);
}

/** Gives all but `needs`, and reads no package file. */
export function describeArchives(checksums: string[], state: () => Database): StoredFacts[] {
  return checksums.flatMap((sha256) =>
    state()
      .column<Buffer>('SELECT desc_file FROM archives WHERE sha256 = ?', sha256)
      .map((desc) => {
        const paths = pathsOfArchive(state(), sha256);
        const facts = JSON.stringify(factsOf(readDesc(desc.toString()), paths));
        return { sha256, facts, path_hashes: hashPaths(paths) };
      }),
  );
}

export async function readLibraryNeeds(task: { path: string; limits: PackageLimits }): Promise<string[]> {
  const { paths, sonames } = await scanPackage(task.path, task.limits);
  return librariesNeededBy(paths.map(asText), sonames);
}
