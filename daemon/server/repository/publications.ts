import type { BuildProvenance, Publication } from '../../../shared/api/publication.js';
import type { RepoArch } from '../../../shared/api/types.js';
import type { Clock } from '../../../shared/util/clock.js';
import type { Paging, State } from '../store/state.js';

/** Who sent a file. The farm's own upload names a target and, unless its daemon is old, a build. */
export interface Upload extends Pick<Publication, 'uploader' | 'target_id' | 'approval'> {
  build: string;
}

type FileInRepo = Pick<Publication, 'repo' | 'arch' | 'name' | 'version' | 'sha256'>;

const SELECT = `
  SELECT publications.*, coalesce(uploader, '') AS uploader, coalesce(uploads.target_id, 0) AS target_id,
    coalesce(logs.id, 0) AS log_id, approval, provenance
  FROM publications
  LEFT JOIN uploads USING (repo, sha256)
  LEFT JOIN builds ON builds.target_id = uploads.target_id AND builds.build = uploads.build
  LEFT JOIN logs ON logs.target_id = uploads.target_id AND logs.build = uploads.build`;

/** Git's own shortest abbreviation. A shorter one would match by chance. */
const HASH_PREFIX = /^[0-9a-f]{7,64}$/i;
const HAS_HASH = `EXISTS (
  SELECT 1 FROM (
    SELECT sha256 AS hash
    UNION ALL SELECT provenance ->> '$.recipe.commit'
    UNION ALL SELECT value ->> '$.commit' FROM json_each(provenance, '$.sources')
  ) WHERE hash LIKE :query || '%')`;

/** What the repos have ever served, when, and where each file came from. Nothing is removed from it. */
export class Publications {
  readonly #state: State;
  readonly #clock: Clock;

  constructor(state: State, clock: Clock) {
    this.#state = state;
    this.#clock = clock;
  }

  /** A build's provenance can't be changed by sending it again. */
  recordBuild(target: number, build: string, provenance: BuildProvenance): void {
    const sql = 'INSERT OR IGNORE INTO builds VALUES (?, ?, ?)';
    this.#state.run(sql, target, build, JSON.stringify(provenance));
  }

  recordUpload(repo: string, sha256: string, upload: Upload): void {
    const sql =
      'INSERT OR IGNORE INTO uploads VALUES (:repo, :sha256, :uploader, :target_id, :build, :approval)';
    this.#state.run(sql, {
      ...upload,
      repo,
      sha256,
      approval: upload.approval ? JSON.stringify(upload.approval) : null,
    });
  }

  /** Call it when a file enters a database. */
  begin(file: FileInRepo): void {
    this.#state.run(
      `INSERT INTO publications (repo, arch, name, version, sha256, published_at)
       VALUES (:repo, :arch, :name, :version, :sha256, :now)`,
      { ...file, now: this.#now() },
    );
  }

  /** Call it when a package leaves a database. With no `name`, all of them do. */
  end({ repo, arch }: RepoArch, name?: string): void {
    this.#state.run(
      `UPDATE publications SET replaced_at = :now
       WHERE ${name ? 'name = :name' : 'true'} AND repo = :repo AND arch = :arch AND replaced_at = 0`,
      { repo, arch, name, now: this.#now() },
    );
  }

  /** The last time that a file was in a database. */
  lastOf(file: FileInRepo): Publication | undefined {
    const condition = 'name = :name AND repo = :repo AND publications.arch = :arch AND sha256 = :sha256';
    return this.#select(condition, file, { limit: 1, offset: 0 })[0];
  }

  /**
   * The last first. `query` is a package's name, its `NAME-VERSION` with or without the release, or the start of
   * a file's checksum or of a recipe's or source's commit. An empty `query` or `repo`, or the target 0, matches all.
   */
  search(filter: { repo: string; target: number; query: string }, page: Paging): Publication[] {
    const { query } = filter;
    const tests = [
      'name = :query',
      "name || '-' || publications.version = :query",
      "name || '-' || rtrim(publications.version, '0123456789.') = :query || '-'",
      ...(HASH_PREFIX.test(query) ? [HAS_HASH] : []),
    ];
    const matches = query ? tests.join(' OR ') : 'true';
    return this.#select(
      `:repo IN ('', repo) AND :target IN (0, uploads.target_id) AND (${matches})`,
      filter,
      page,
    );
  }

  #select(condition: string, parameters: object, page: Paging): Publication[] {
    const rows = this.#state.all<
      Omit<Publication, 'approval'> & Record<'approval' | 'provenance', string | null>
    >(`${SELECT} WHERE ${condition} ORDER BY publications.id DESC LIMIT :limit OFFSET :offset`, {
      ...parameters,
      ...page,
    });
    return rows.map(({ approval, provenance, ...row }) => ({
      ...row,
      ...(approval && { approval: JSON.parse(approval) }),
      ...(provenance && { build: JSON.parse(provenance) }),
    }));
  }

  #now(): number {
    return Math.floor(this.#clock.now() / 1000);
  }
}
