import type {
  ArchSummary,
  PackageDetails,
  PackageVersion,
  Place,
  RepoSummary,
} from '../../../shared/api/types.js';
import type { Page, State } from '../store/state.js';
import type { Owners } from './owners.js';
import type { Release } from './releases.js';

const VERSION_COLUMNS = 'name, version, archives.arch, description, filename, size, sha256, published_at';
const IN_PLACE = 'releases JOIN archives USING (sha256) WHERE repo = :repo AND releases.arch = :arch';

/** Answers questions about the repos, and changes nothing. */
export class Catalog {
  constructor(
    private readonly state: State,
    private readonly owners: Owners,
  ) {}

  repos(): RepoSummary[] {
    const names = this.state.column<string>(
      'SELECT DISTINCT repo FROM databases WHERE present ORDER BY repo',
    );
    return names.map((name) => ({ name, archs: this.archs(name) }));
  }

  /** Empty if there is no such repo. */
  archs(repo: string): ArchSummary[] {
    return this.state.all(
      `SELECT arch AS name, (
         SELECT count(*) FROM releases WHERE repo = databases.repo AND arch = databases.arch AND state = 'current'
       ) AS packages, modified FROM databases WHERE repo = ? AND present ORDER BY arch`,
      repo,
    );
  }

  /** `query` is a part of the name or description, in any letter case. */
  packages(place: Place, query: string, page: Page): PackageVersion[] {
    return this.state.all(
      `SELECT ${VERSION_COLUMNS} FROM ${IN_PLACE} AND state = 'current'
         AND instr(lower(name || char(10) || description), lower(:query))
       ORDER BY name LIMIT :limit OFFSET :offset`,
      { ...place, ...page, query },
    );
  }

  /** Undefined if the name was never there. */
  details(place: Place, name: string): PackageDetails | undefined {
    const all = this.state.all<Release>(
      'SELECT * FROM releases WHERE repo = :repo AND arch = :arch AND name = :name ORDER BY id',
      { ...place, name },
    );
    if (all.length === 0) return undefined;
    const versionsOf = (releases: Release[]): string[] => [
      ...new Set(releases.map(({ version }) => version)),
    ];
    const stored = this.state.all<PackageVersion & Pick<Release, 'state' | 'withdrawn'>>(
      `SELECT ${VERSION_COLUMNS}, state, withdrawn FROM ${IN_PLACE}
         AND name = :name AND state IN ('current', 'kept') ORDER BY id DESC`,
      { ...place, name },
    );
    return {
      name,
      version: all.find(({ state }) => state === 'current')?.version ?? '',
      owner: this.owners.of(place.repo, name) ?? 0,
      published: versionsOf(all),
      withdrawn: versionsOf(all.filter(({ withdrawn }) => withdrawn)),
      versions: stored.map(({ state, withdrawn, ...version }) => ({
        ...version,
        current: state === 'current',
        withdrawn: withdrawn === 1,
      })),
    };
  }

  /** A package file that is still served. */
  file(place: Place, filename: string): Pick<PackageVersion, 'sha256' | 'size' | 'published_at'> | undefined {
    return this.state.get(
      `SELECT sha256, size, published_at FROM ${IN_PLACE} AND filename = :filename AND state != 'gone'`,
      { ...place, filename },
    );
  }

  /** The `desc` of `<name>-<version>`, if that is in the database. */
  desc(place: Place, entry: string): Buffer | undefined {
    const parts = entry.split('-');
    const version = parts.splice(-2).join('-');
    return this.state.column<Buffer>(
      `SELECT desc_file FROM ${IN_PLACE} AND state = 'current' AND name = :name AND version = :version`,
      { ...place, name: parts.join('-'), version },
    )[0];
  }
}
