import type { RepoArch } from '../../../shared/api/types.js';
import { DATABASE_END } from '../../../shared/pacman/database-writer.js';
import type { State } from '../store/state.js';
import type { Build } from './staged-builds.js';

/** The repo's `.db` as it will be once `builds` are published. Builders take their dependencies from it. */
export function stagedDatabase(state: State, repoArch: RepoArch, builds: Build[]): Buffer {
  const files = builds.flatMap((build) => build.files);
  const leaving = [...files.map(({ name }) => name), ...builds.flatMap(({ removes }) => removes)];
  const members = state.column<Buffer>(
    `SELECT db_member FROM archives WHERE sha256 IN (
       SELECT value FROM json_each(:staged)
       UNION SELECT sha256 FROM releases WHERE repo = :repo AND arch = :arch AND state = 'current'
         AND name NOT IN (SELECT value FROM json_each(:leaving)))`,
    {
      ...repoArch,
      staged: JSON.stringify(files.map(({ sha256 }) => sha256)),
      leaving: JSON.stringify(leaving),
    },
  );
  return Buffer.concat([...members, DATABASE_END]);
}
