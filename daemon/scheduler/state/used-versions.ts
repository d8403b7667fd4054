import type { JobTarget, NamedVersion } from '../../builder/job.js';
import type { RepoIndex } from '../sync/repo-index.js';
import type { StateStore } from './state-store.js';
import type { BuildRecord } from './target-state.js';

interface UsedVersion {
  version: string;
  names: string[];
  /** Set if the packages were only staged when the daemon last heard, in Unix milliseconds. */
  stagedAt?: number;
}

/** A recipe rarely returns to a version that is older than this many. */
const MOST_VERSIONS = 50;

/**
 * The versions that this daemon has seen on the server, for one architecture. A server that is restored from a
 * backup forgets its later file names, while clients keep those files. It may also forget a target, so this is kept
 * by repo and name, and outlives the target's state.
 */
export class UsedVersions {
  readonly #store: StateStore;
  readonly #arch: string;

  constructor(store: StateStore, arch: string) {
    this.#store = store;
    this.#arch = arch;
  }

  note(target: JobTarget, { packages, staged, at }: BuildRecord): void {
    const before = this.#read(target);
    const added = [...new Set(packages.map(({ version }) => version))]
      .map((version) => ({
        version,
        names: packages.filter((one) => one.version === version).map(({ name }) => name),
        ...(staged && { stagedAt: at }),
      }))
      .filter((entry) => !before.some((old) => covers(old, entry)));
    if (added.length > 0) this.#store.put(this.#key(target), [...before, ...added].slice(-MOST_VERSIONS));
  }

  /** The versions that a client may have. The server knows what became of a staged one, unless it was restored since. */
  async of(target: JobTarget, repoIndex: RepoIndex): Promise<NamedVersion[]> {
    const all = this.#read(target);
    const restoredAt = all.some(({ stagedAt }) => stagedAt) && (await repoIndex.staging()).restored_at;
    return all
      .filter(({ stagedAt }) => !stagedAt || (restoredAt && Math.floor(stagedAt / 1000) <= restoredAt))
      .flatMap(({ version, names }) => names.map((name) => ({ name, version })));
  }

  #read(target: JobTarget): UsedVersion[] {
    return this.#store.get<UsedVersion[]>(this.#key(target)) ?? [];
  }

  #key({ repo, name }: JobTarget): string {
    return `used/${this.#arch}/${repo}/${name}`;
  }
}

const covers = (old: UsedVersion, entry: UsedVersion): boolean =>
  old.version === entry.version &&
  entry.names.every((name) => old.names.includes(name)) &&
  (!old.stagedAt || entry.stagedAt !== undefined);
