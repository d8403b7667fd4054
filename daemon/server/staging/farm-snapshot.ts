import type { Database } from '../../../shared/util/sqlite.js';
import type { Lookups } from '../../../shared/verify/check.js';
import type { Package } from '../../../shared/verify/facts.js';
import { RepoView } from '../../../shared/verify/repo-view.js';
import { findSharedFiles, type HashedPackage } from '../../../shared/verify/shared-files.js';
import type { StoredFacts } from '../repository/inspect.js';
import type { PackageFile } from '../repository/published-files.js';
import { DistributionIndex } from './distribution-index.js';
import { pathsOfArchive } from './read-facts.js';

type Row = StoredFacts & Pick<Package, 'repo' | 'name' | 'version'>;

/** One architecture's published packages and its distribution, read for a verification. */
export class FarmSnapshot {
  readonly view: RepoView;
  readonly #stored = new Map<Package, { sha256: string; hashes: Uint8Array }>();
  readonly #distribution: DistributionIndex | undefined;
  readonly #state: Database;
  readonly #arch: string;

  constructor(state: Database, arch: string, indexPath: string) {
    this.#state = state;
    this.#arch = arch;
    this.#distribution = DistributionIndex.open(indexPath);
    const rows = state.all<Row>(
      `SELECT repo, name, version, sha256, facts, path_hashes FROM releases JOIN package_facts USING (sha256)
       WHERE arch = ? AND state = 'current'`,
      arch,
    );
    this.view = RepoView.of(
      rows.map((row) => this.#add(row)),
      this.#distribution?.databases,
    );
  }

  /** Reads a stored package that is not in the database. */
  read(repo: string, { name, version, sha256 }: PackageFile): Package {
    const row = this.#state.get<StoredFacts>('SELECT * FROM package_facts WHERE sha256 = ?', sha256);
    if (!row) throw new Error(`The stored package ${name} ${version} is gone`);
    return this.#add({ ...row, repo, name, version });
  }

  /** Undefined for a package of the distribution. */
  checksumOf(one: Package): string | undefined {
    return this.#stored.get(one)?.sha256;
  }

  /** The id of the target that owns the package's name, or 0. */
  ownerOf({ repo, name }: Package): number {
    const sql = 'SELECT target_id FROM owners WHERE repo = ? AND name = ?';
    return this.#state.column<number>(sql, repo, name)[0] ?? 0;
  }

  /** Call it after `read`, with the packages that are to be verified. */
  lookupsFor(members: Package[]): Lookups {
    const names = new Set(members.map(({ name }) => name));
    const own = [...this.#stored].map(([one, { hashes }]): HashedPackage => [one, hashes]);
    const distribution = this.#distribution;
    function* all(): Generator<HashedPackage> {
      yield* own;
      yield* distribution?.hashed() ?? [];
    }
    const wanted = [...own.filter(([{ name }]) => names.has(name)), ...(distribution?.hashed(names) ?? [])];
    const accepted = 'SELECT 1 FROM accepted_findings WHERE repo = ? AND name = ? AND subject = ?';
    return {
      ...findSharedFiles(wanted, all(), (one) => pathsOfArchive(this.#state, this.checksumOf(one) ?? '')),
      isAccepted: ({ repo, name }, subject) => this.#state.get(accepted, repo, name, subject) !== undefined,
      whyNotRebuilt: (one) => this.#whyNotRebuilt(one),
    };
  }

  #whyNotRebuilt(one: Package): string | undefined {
    const target = this.#state.get<{ paused: number; isBuilt: number }>(
      `SELECT paused, EXISTS (SELECT 1 FROM target_archs WHERE target_id = targets.id AND value = ?) AS isBuilt
       FROM targets WHERE id = ?`,
      this.#arch,
      this.ownerOf(one),
    );
    if (!target) return 'it has no target';
    if (target.paused) return 'its target is paused';
    return target.isBuilt ? undefined : `its target is not built for ${this.#arch}`;
  }

  #add({ repo, name, version, sha256, facts, path_hashes }: Row): Package {
    const one: Package = Object.assign(JSON.parse(facts), { repo, name, version });
    this.#stored.set(one, { sha256, hashes: path_hashes });
    return one;
  }
}
