import type { RepoArch } from '../../../shared/api/types.js';
import type { Database } from '../../../shared/util/sqlite.js';
import type { PackageFile } from '../repository/published-files.js';

/** What one set has staged in one repo-arch. */
export interface Build extends RepoArch {
  id: number;
  /** 0 for a manual upload. */
  target_id: number;
  set_name: string;
  files: PackageFile[];
  /** The published names that leave when this is published. */
  removes: string[];
  verify: boolean;
  /** These two are as in `SetContents`. */
  against: number[];
  seen: string[];
  /** The id of the newest log when it was staged. A later log is of a build that could see it. */
  after_log: number;
  /** When it was staged. A build that replaces the target's staged one keeps that one's time. */
  since: number;
  alerted_at: number;
}

export type NewBuild = Omit<Build, 'id' | 'after_log' | 'alerted_at'>;

type Row = Record<'files' | 'removes' | 'against' | 'seen', string> & { verify: number };

/** The table `staged_builds`, with its files and links. */
export class StagedBuilds {
  readonly #state: Database;

  constructor(state: Database) {
    this.#state = state;
  }

  /** The oldest first. An empty `arch` stands for all. */
  list(arch = ''): Build[] {
    const rows = this.#state.all<Omit<Build, keyof Row> & Row>(
      `SELECT id, repo, arch, coalesce(target_id, 0) AS target_id, set_name, verify, seen, removes, after_log,
         since, alerted_at,
         (SELECT json_group_array(against_id) FROM staged_against WHERE build_id = id) AS against,
         (SELECT json_group_array(json_object('name', name, 'version', version, 'filename', filename, 'sha256', sha256))
          FROM staged_files WHERE build_id = id) AS files
       FROM staged_builds WHERE ? IN ('', arch) ORDER BY id`,
      arch,
    );
    return rows.map((row) => ({
      ...row,
      verify: row.verify === 1,
      files: JSON.parse(row.files),
      removes: JSON.parse(row.removes),
      against: JSON.parse(row.against),
      seen: JSON.parse(row.seen),
    }));
  }

  archs(): string[] {
    return this.#state.column('SELECT DISTINCT arch FROM staged_builds');
  }

  /** A target's earlier build passes on its id, so what was built against that one stays tied to this one. */
  put(build: NewBuild): number {
    const { files, against, seen, removes, verify } = build;
    const [id = 0] = this.#state.column<number>(
      `INSERT INTO staged_builds (repo, arch, target_id, set_name, verify, seen, removes, since, after_log)
       VALUES (:repo, :arch, nullif(:target_id, 0), :set_name, :verify, :seen, :removes, :since,
         (SELECT coalesce(max(id), 0) FROM logs))
       ON CONFLICT DO UPDATE SET set_name = :set_name, verify = :verify, seen = :seen, removes = :removes,
         after_log = excluded.after_log
       RETURNING id`,
      { ...build, verify: Number(verify), seen: JSON.stringify(seen), removes: JSON.stringify(removes) },
    );
    this.#state.run('DELETE FROM staged_files WHERE build_id = ?', id);
    this.#state.run('DELETE FROM staged_against WHERE build_id = ?', id);
    for (const file of files)
      this.#state.run('INSERT INTO staged_files VALUES (:id, :name, :version, :filename, :sha256)', {
        ...file,
        id,
      });
    const link = 'INSERT OR IGNORE INTO staged_against SELECT :id, id FROM staged_builds WHERE id = :other';
    for (const other of against) if (other !== id) this.#state.run(link, { id, other });
    return id;
  }

  /** Deletes a build, and all that were built against it. */
  drop(id: number): void {
    this.#state.run('DELETE FROM staged_builds WHERE id = ?', id);
  }

  /** Deletes a build that is being published. Those that were built against it stay. */
  take(id: number): void {
    this.#state.run('DELETE FROM staged_against WHERE against_id = ?', id);
    this.drop(id);
  }

  wasDropped({ repo, arch }: RepoArch, { name, version }: PackageFile): boolean {
    const sql = 'SELECT 1 FROM dropped_versions WHERE repo = ? AND arch = ? AND name = ? AND version = ?';
    return this.#state.get(sql, repo, arch, name, version) !== undefined;
  }

  markAlerted(id: number, now: number): void {
    this.#state.run('UPDATE staged_builds SET alerted_at = ? WHERE id = ?', now, id);
  }

  /** What has become of a target's build whose log says `staged`. */
  fateOf(target: number, arch: string, version: string): 'staged' | 'published' | 'dropped' {
    if (this.#state.get('SELECT 1 FROM staged_builds WHERE target_id = ? AND arch = ?', target, arch))
      return 'staged';
    const sql =
      'SELECT 1 FROM owners JOIN releases USING (repo, name) WHERE target_id = ? AND arch = ? AND version = ?';
    return this.#state.get(sql, target, arch, version) ? 'published' : 'dropped';
  }
}
