import { Readable } from 'node:stream';
import { metadataOf } from '../../../shared/api/package-metadata.js';
import type {
  ArchSummary,
  ListedPackage,
  PackageDetails,
  PackageVersion,
  RepoArch,
  RepoSummary,
} from '../../../shared/api/types.js';
import { readDatabase, readDesc, readSections } from '../../../shared/pacman/database-reader.js';
import { DATABASE_END } from '../../../shared/pacman/database-writer.js';
import type { Provider } from '../../../shared/pacman/dependency.js';
import type { Paging, State } from '../store/state.js';
import type { Owners } from './owners.js';
import type { Publications } from './publications.js';
import type { PublishedFile } from './published-files.js';
import type { PackageRelations } from './unneeded-targets.js';

const VERSION_COLUMNS = 'name, version, archives.arch, description, filename, size, sha256, published_at';
const IN_REPO_ARCH = 'releases JOIN archives USING (sha256) WHERE repo = :repo AND releases.arch = :arch';

/** Read-only queries about repos and their packages. */
export class RepoQueries {
  readonly #state: State;
  readonly #owners: Owners;
  readonly #publications: Publications;

  constructor(state: State, owners: Owners, publications: Publications) {
    this.#state = state;
    this.#owners = owners;
    this.#publications = publications;
  }

  repos(): RepoSummary[] {
    const names = this.#state.column<string>(
      'SELECT DISTINCT repo FROM databases WHERE present ORDER BY repo',
    );
    return names.map((name) => ({ name, archs: this.archs(name) }));
  }

  /** Empty if there is no such repo. */
  archs(repo: string): ArchSummary[] {
    return this.#state.all(
      `SELECT arch AS name, (
         SELECT count(*) FROM releases WHERE repo = databases.repo AND arch = databases.arch AND state = 'current'
       ) AS packages, modified FROM databases WHERE repo = ? AND present ORDER BY arch`,
      repo,
    );
  }

  /** `query` is a part of the name or description, in any letter case. */
  packages(repoArch: RepoArch, query: string, page: Paging): ListedPackage[] {
    return this.#state.all(
      `SELECT ${VERSION_COLUMNS},
         coalesce((SELECT target_id FROM owners WHERE owners.repo = :repo AND owners.name = releases.name), 0) AS owner
       FROM ${IN_REPO_ARCH} AND state = 'current'
         AND instr(lower(name || char(10) || description), lower(:query))
       ORDER BY name LIMIT :limit OFFSET :offset`,
      { ...repoArch, ...page, query },
    );
  }

  /** Undefined if no package of that name was ever published there. */
  details(repoArch: RepoArch, name: string): PackageDetails | undefined {
    const all = this.#state.all<PublishedFile>(
      'SELECT * FROM releases WHERE repo = :repo AND arch = :arch AND name = :name ORDER BY id',
      { ...repoArch, name },
    );
    const dropped = this.#state.column<string>(
      'SELECT version FROM dropped_versions WHERE repo = :repo AND arch = :arch AND name = :name',
      { ...repoArch, name },
    );
    if (all.length + dropped.length === 0) return undefined;
    const versionsOf = (files: PublishedFile[]): string[] => [
      ...new Set(files.map(({ version }) => version)),
    ];
    const stored = this.#state.all<PackageVersion & Pick<PublishedFile, 'state' | 'withdrawn'>>(
      `SELECT ${VERSION_COLUMNS}, state, withdrawn FROM ${IN_REPO_ARCH}
         AND name = :name AND state IN ('current', 'kept') ORDER BY id DESC`,
      { ...repoArch, name },
    );
    const desc = this.#ofCurrent('desc_file', repoArch, name);
    const last = all.at(-1);
    return {
      name,
      metadata: desc && metadataOf(readSections(desc.toString())),
      version: all.find(({ state }) => state === 'current')?.version ?? '',
      owner: this.#owners.of(repoArch.repo, name) ?? 0,
      published: versionsOf(all),
      withdrawn: [...versionsOf(all.filter(({ withdrawn }) => withdrawn)), ...dropped],
      last_upload: last && this.#publications.lastOf(last),
      versions: stored.map(({ state, withdrawn, ...version }) => ({
        ...version,
        current: state === 'current',
        withdrawn: withdrawn === 1,
        publication: this.#publications.lastOf({ ...version, ...repoArch }),
      })),
    };
  }

  /** The paths in the current version, each with a leading slash. Undefined if there is no such version. */
  async paths(repoArch: RepoArch, name: string): Promise<string[] | undefined> {
    const member = this.#ofCurrent('files_member', repoArch, name);
    if (!member) return undefined;
    for await (const { files } of readDatabase(Readable.from([member, DATABASE_END])))
      return files.map((path) => `/${path}`);
    return undefined;
  }

  #ofCurrent(column: 'desc_file' | 'files_member', repoArch: RepoArch, name: string): Buffer | undefined {
    const sql = `SELECT ${column} FROM ${IN_REPO_ARCH} AND state = 'current' AND name = :name`;
    return this.#state.column<Buffer>(sql, { ...repoArch, name })[0];
  }

  /** Each package in a database, with what it provides. */
  providers(repoArch: RepoArch): Provider[] {
    const sql = `SELECT desc_file FROM ${IN_REPO_ARCH} AND state = 'current'`;
    return this.#state.column<Buffer>(sql, repoArch).map((desc) => readDesc(desc.toString()));
  }

  /** The names of a target's packages, sorted. */
  namesOwnedBy({ id, repo }: { id: number; repo: string }): string[] {
    return this.#owners.namesOf(repo, id);
  }

  /** Those of every package in every database. */
  relations(): PackageRelations[] {
    const rows = this.#state.all<{ name: string; owner: number; desc_file: Buffer }>(
      `SELECT name, coalesce(target_id, 0) AS owner, desc_file
       FROM releases JOIN archives USING (sha256) LEFT JOIN owners USING (repo, name) WHERE state = 'current'`,
    );
    return rows.map(({ name, owner, desc_file }) => {
      const sections = readSections(desc_file.toString());
      const all = (...keys: string[]): string[] => keys.flatMap((key) => sections.get(key) ?? []);
      const buildDepends = all('MAKEDEPENDS', 'CHECKDEPENDS');
      return { name, owner, provides: all('PROVIDES'), depends: all('DEPENDS'), buildDepends };
    });
  }

  /** The other packages in the database with the same pkgbase and version, which one build made. */
  siblingsOf(file: PublishedFile): PublishedFile[] {
    const rows = this.#state.all<PublishedFile & { desc_file: Buffer }>(
      `SELECT releases.*, desc_file FROM ${IN_REPO_ARCH} AND state = 'current' AND version = :version ORDER BY name`,
      file,
    );
    const bases = new Map(rows.map(({ id, desc_file }) => [id, readDesc(desc_file.toString()).base]));
    return rows.filter(({ id }) => id !== file.id && bases.get(id) === bases.get(file.id));
  }

  /** A package file that is still served. */
  file(
    repoArch: RepoArch,
    filename: string,
  ): Pick<PackageVersion, 'sha256' | 'size' | 'published_at'> | undefined {
    return this.#state.get(
      `SELECT sha256, size, published_at FROM ${IN_REPO_ARCH} AND filename = :filename AND state != 'gone'`,
      { ...repoArch, filename },
    );
  }

  /** The `desc` of `<name>-<version>`, if that is in the database. */
  desc(repoArch: RepoArch, entry: string): Buffer | undefined {
    const parts = entry.split('-');
    const version = parts.splice(-2).join('-');
    return this.#state.column<Buffer>(
      `SELECT desc_file FROM ${IN_REPO_ARCH} AND state = 'current' AND name = :name AND version = :version`,
      { ...repoArch, name: parts.join('-'), version },
    )[0];
  }
}
