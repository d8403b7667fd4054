import type { RepoArch } from '../../../shared/api/types.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import type { Clock } from '../../../shared/util/clock.js';
import type { State } from '../store/state.js';
import type { Databases } from './databases.js';
import type { Publications } from './publications.js';

/** What identifies a package file. */
export interface PackageFile {
  name: string;
  version: string;
  filename: string;
  sha256: string;
}

/**
 * A package file in one repo-arch. It is `current` while it is in the database, then `kept` for rollbacks,
 * then `expiring` while clients with an older database may still ask for it, and finally `gone`.
 */
export interface PublishedFile extends PackageFile, RepoArch {
  /** Higher for what was published later. */
  id: number;
  state: 'current' | 'kept' | 'expiring' | 'gone';
  withdrawn: 0 | 1;
}

/** The table `releases`. Call the methods that change a database inside `Databases.transaction`. */
export class PublishedFiles {
  readonly #state: State;
  readonly #databases: Databases;
  readonly #publications: Publications;
  readonly #keepVersions: number;
  readonly #clock: Clock;

  constructor(
    state: State,
    databases: Databases,
    publications: Publications,
    keepVersions: number,
    clock: Clock,
  ) {
    this.#state = state;
    this.#databases = databases;
    this.#publications = publications;
    this.#keepVersions = keepVersions;
    this.#clock = clock;
  }

  /** Every file that was published under a package name, in all architectures, newest first. */
  named(repo: string, name: string): PublishedFile[] {
    return this.#state.all('SELECT * FROM releases WHERE repo = ? AND name = ? ORDER BY id DESC', repo, name);
  }

  current(repoArch: RepoArch, name: string): PublishedFile | undefined {
    return this.#state.get(
      "SELECT * FROM releases WHERE repo = :repo AND arch = :arch AND name = :name AND state = 'current'",
      { ...repoArch, name },
    );
  }

  /** The repo's current `any` packages, the last published first. */
  currentAny(repo: string): PublishedFile[] {
    return this.#state.all(
      `SELECT releases.* FROM releases JOIN archives USING (sha256)
       WHERE repo = ? AND state = 'current' AND archives.arch = 'any' ORDER BY id DESC`,
      repo,
    );
  }

  /** Whether `repoArch` has no files, because none was published or all were deleted. */
  isUnused(repoArch: RepoArch): boolean {
    const sql = "SELECT 1 FROM releases WHERE repo = :repo AND arch = :arch AND state != 'gone'";
    return !this.#state.get(sql, repoArch);
  }

  /** Puts a file in the database, unless it is there already. */
  add(repoArch: RepoArch, { name, version, filename, sha256 }: PackageFile): void {
    const current = this.current(repoArch, name);
    if (current?.sha256 === sha256) return;
    if (current) this.#retire(current, 'kept');
    const row = { ...repoArch, name, version, filename, sha256 };
    const [before = 0] = this.#state.column<number>(
      'DELETE FROM releases WHERE repo = :repo AND arch = :arch AND filename = :filename RETURNING published_at',
      row,
    );
    // This time is the file's Last-Modified, so it must advance when a file name gets new content.
    const now = Math.max(Math.floor(this.#clock.now() / 1000), before + 1);
    this.#state.run(
      `INSERT INTO releases (repo, arch, name, version, filename, sha256, state, published_at)
       VALUES (:repo, :arch, :name, :version, :filename, :sha256, 'current', :now)`,
      { ...row, now },
    );
    this.#publications.begin(row);
    this.#markWithdrawn(row, false);
    this.#expireIfWentBack(row);
    this.#afterChange(repoArch, name);
  }

  /** Makes `kept` the current file. Going to an older version withdraws `current`, and returns true. */
  swap(current: PublishedFile, kept: PublishedFile): boolean {
    const isStepBack = kept.id < current.id && kept.version !== current.version;
    this.#retire(current, 'kept');
    this.#state.run("UPDATE releases SET state = 'current', replaced_at = NULL WHERE id = ?", kept.id);
    this.#publications.begin(kept);
    this.#markWithdrawn(current, isStepBack);
    this.#markWithdrawn(kept, false);
    this.#afterChange(kept, kept.name);
    return isStepBack;
  }

  /** Takes a name out of the database, with its kept versions. */
  drop(repoArch: RepoArch, name: string, state: 'expiring' | 'gone'): void {
    for (const file of this.named(repoArch.repo, name)) {
      if (file.arch === repoArch.arch && file.state !== 'gone') this.#retire(file, state);
    }
    this.#databases.touch(repoArch);
  }

  dropAll(repoArch: RepoArch): void {
    const sql = "UPDATE releases SET state = 'gone' WHERE repo = :repo AND arch = :arch AND state != 'gone'";
    this.#state.run(sql, repoArch);
    this.#publications.end(repoArch);
  }

  /** Applies `keep_versions` to every package, as it may have been lowered. */
  trimAll(): void {
    this.#trim('true', {});
  }

  /** Marks files as gone once they have been expiring for `graceMs`. Returns when the next is due, if any. */
  expire(graceMs: number): number | undefined {
    const sql = "UPDATE releases SET state = 'gone' WHERE state = 'expiring' AND replaced_at <= ?";
    this.#state.run(sql, this.#clock.now() - graceMs);
    const [oldest] = this.#state.column<number>(
      "SELECT replaced_at FROM releases WHERE state = 'expiring' ORDER BY replaced_at LIMIT 1",
    );
    return oldest === undefined ? undefined : oldest + graceMs;
  }

  /** What a recipe went back from may be hostile, and a later rollback must not bring it back. */
  #expireIfWentBack(added: RepoArch & PackageFile): void {
    const build = this.#publications.lastOf(added)?.build;
    if (!build?.went_back_from) return;
    for (const file of this.named(added.repo, added.name)) {
      if (file.arch !== added.arch || file.state !== 'kept') continue;
      const origin = this.#publications.lastOf(file);
      const isManual = origin?.uploader && !origin.target_id;
      const version = origin?.build?.recipe.version ?? file.version;
      if (!isManual && compareVersions(version, build.recipe.version) > 0) this.#retire(file, 'expiring');
    }
  }

  #retire(file: PublishedFile, state: PublishedFile['state']): void {
    if (file.state === 'current') this.#publications.end(file, file.name);
    const sql = 'UPDATE releases SET state = ?, replaced_at = coalesce(replaced_at, ?) WHERE id = ?';
    this.#state.run(sql, state, Math.floor(this.#clock.now()), file.id);
  }

  #markWithdrawn({ repo, arch, name, version }: RepoArch & PackageFile, withdrawn: boolean): void {
    const sql = 'UPDATE releases SET withdrawn = ? WHERE repo = ? AND name = ? AND arch = ? AND version = ?';
    this.#state.run(sql, Number(withdrawn), repo, name, arch, version);
  }

  #afterChange({ repo, arch }: RepoArch, name: string): void {
    this.#trim('repo = :repo AND name = :name AND arch = :arch', { repo, arch, name });
    this.#databases.touch({ repo, arch });
  }

  /** Withdrawn files are counted separately, so that several bad versions can't push out the last good one. */
  #trim(condition: string, parameters: object): void {
    this.#state.run(
      `UPDATE releases SET state = 'expiring' WHERE id IN (
         SELECT id FROM (
           SELECT id, row_number() OVER (PARTITION BY repo, name, arch, withdrawn ORDER BY id DESC) AS rank
           FROM releases WHERE state = 'kept' AND ${condition}
         ) WHERE rank > :keep)`,
      { ...parameters, keep: this.#keepVersions },
    );
  }
}
