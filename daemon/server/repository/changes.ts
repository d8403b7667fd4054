import {
  CONFLICT_HEADER,
  type PublishConflict,
  type RepoArch,
  type Rollback,
  type Target,
} from '../../../shared/api/types.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import { quote } from '../../../shared/util/text.js';
import { HttpError } from '../http/http-error.js';
import type { Targets } from '../store/targets.js';
import type { Databases } from './databases.js';
import type { Owners } from './owners.js';
import type { PackageFile, PublishedFile, PublishedFiles } from './published-files.js';

/** The target that built an upload. A manual upload has none. */
export interface Publisher {
  targetId: number;
  /** Whether a version that a rollback withdrew may be published again. */
  force: boolean;
}

const nameOf = ({ repo, arch }: RepoArch): string => quote(`${repo}/${arch}`);

/** The rules for each change to a repo. Every method must run inside `Databases.transaction`. */
export class Changes {
  readonly #databases: Databases;
  readonly #files: PublishedFiles;
  readonly #owners: Owners;
  readonly #targets: Targets;
  readonly #defaultArch: string;

  constructor(
    databases: Databases,
    files: PublishedFiles,
    owners: Owners,
    targets: Targets,
    defaultArch: string,
  ) {
    this.#databases = databases;
    this.#files = files;
    this.#owners = owners;
    this.#targets = targets;
    this.#defaultArch = defaultArch;
  }

  /**
   * Returns the architectures that now have the file. A conflict is returned rather than thrown, so that the
   * transaction still commits what `#copyToOtherArchs` did.
   */
  publish(repo: string, file: PackageFile, packageArch: string, publisher?: Publisher): string[] | HttpError {
    const archs =
      packageArch === 'any'
        ? [...new Set([this.#defaultArch, ...this.#databases.archsOf(repo)])]
        : [packageArch];
    const conflict = publisher && this.#findConflict(repo, file, archs, publisher);
    if (conflict) return conflict;

    // Create all databases first, or a new one would copy an earlier version of this package from another.
    for (const arch of archs) this.#ensureDatabase({ repo, arch }, file.name);
    for (const arch of archs) this.#files.add({ repo, arch }, file);
    if (publisher) this.#owners.claim(repo, file.name, publisher.targetId);
    return archs;
  }

  /** With an empty `version`, picks the latest one before the current version that was not withdrawn. */
  rollback(repoArch: RepoArch, name: string, version: string): Rollback {
    const current = this.#demandCurrent(repoArch, name);
    if (version === current.version) return { name, version, withdrawn: '' };
    const kept = this.#files
      .named(repoArch.repo, name)
      .filter(({ arch, state }) => arch === repoArch.arch && state === 'kept');
    const chosen = kept.find((file) =>
      version
        ? file.version === version
        : file.id < current.id && !file.withdrawn && file.version !== current.version,
    );
    if (!chosen) {
      const missing = version
        ? `Version ${quote(version)} of ${name} is not kept`
        : `No earlier version of ${name} is kept`;
      const choices = kept.map((file) => file.version).join(', ');
      throw new HttpError(404, `${missing} in ${nameOf(repoArch)}. Kept versions: ${choices || 'none'}.`);
    }
    return {
      name,
      version: chosen.version,
      withdrawn: this.#files.swap(current, chosen) ? current.version : '',
    };
  }

  removePackage(repoArch: RepoArch, name: string): void {
    this.#demandCurrent(repoArch, name);
    this.#files.drop(repoArch, name, 'gone');
    this.#owners.freeAbsent(repoArch.repo);
  }

  /** The files stay for a while, for clients that have just synced. */
  removePackagesOf({ id, repo }: Target): void {
    for (const name of this.#owners.namesOf(repo, id)) {
      for (const arch of this.#databases.archsOf(repo)) {
        if (this.#files.current({ repo, arch }, name)) this.#files.drop({ repo, arch }, name, 'expiring');
      }
    }
  }

  /** Removes the architecture `only`, or all. One that a target builds for keeps an empty database. */
  removeArchs(repo: string, only?: string): void {
    const archs = this.#databases.archsOf(repo).filter((arch) => only === undefined || arch === only);
    if (archs.length === 0) throw noSuchRepo(repo, only);
    for (const arch of archs) {
      this.#files.dropAll({ repo, arch });
      this.#databases.touch({ repo, arch }, this.#targets.anyBuildsFor(repo, arch));
    }
    this.#owners.freeAbsent(repo);
  }

  /** Makes `names` the target's whole set of packages in `repoArch`, and returns the names that it removed. */
  setOutputs(target: Target, repoArch: RepoArch, names: string[]): string[] {
    const { repo } = repoArch;
    for (const name of names) {
      if (this.#files.current(repoArch, name)) this.#owners.claim(repo, name, target.id);
    }
    const removed: string[] = [];
    for (const name of this.#owners.namesOf(repo, target.id).filter((owned) => !names.includes(owned))) {
      const current = this.#files.current(repoArch, name);
      if (!current) continue;
      removed.push(name);
      for (const { arch, state, sha256 } of this.#files.named(repo, name)) {
        // An `any` package is also in architectures that the target isn't built for. No build would ever
        // remove it from those, so it is removed here.
        const hasOwnBuild = arch !== repoArch.arch && target.arch.some(({ value }) => value === arch);
        if (state !== 'current' || sha256 !== current.sha256 || hasOwnBuild) continue;
        this.#files.drop({ repo, arch }, name, 'expiring');
      }
    }
    if (removed.length > 0) this.#owners.freeAbsent(repo);
    return removed;
  }

  /**
   * Call it when a target changes. It creates the target's databases, and removes old ones that are unused.
   */
  syncDatabases(before: Target | undefined, after: Target | undefined): void {
    for (const repoArch of repoArchsOf(after)) this.#ensureDatabase(repoArch);
    for (const repoArch of repoArchsOf(before)) {
      if (!this.#targets.anyBuildsFor(repoArch.repo, repoArch.arch) && this.#files.isUnused(repoArch)) {
        this.#databases.touch(repoArch, false);
      }
    }
  }

  /** A new database starts with the repo's `any` packages, apart from `except`, which is being published. */
  #ensureDatabase(repoArch: RepoArch, except?: string): void {
    if (this.#databases.has(repoArch)) return;
    this.#databases.touch(repoArch);
    for (const file of this.#files.currentAny(repoArch.repo)) {
      if (file.name !== except && !this.#files.current(repoArch, file.name)) this.#files.add(repoArch, file);
    }
  }

  #findConflict(repo: string, file: PackageFile, archs: string[], by: Publisher): HttpError | undefined {
    const conflict = (kind: PublishConflict, message: string): HttpError =>
      new HttpError(409, message, { [CONFLICT_HEADER]: kind });
    const { name, version, filename, sha256 } = file;
    const owner = this.#owners.of(repo, name);
    if (owner !== undefined && owner !== by.targetId) {
      return conflict(
        'owner',
        `${name} in ${repo} belongs to target ${owner}. Remove one of the two targets, or move it to another repo.`,
      );
    }
    const history = this.#files.named(repo, name);
    if (
      !by.force &&
      history.some((old) => old.withdrawn && old.version === version && archs.includes(old.arch))
    ) {
      return conflict(
        'withdrawn',
        `A rollback withdrew ${name} ${version} from ${repo}. Force the build to publish it again.`,
      );
    }
    const sameFilename = history.filter((old) => old.filename === filename);
    const served = sameFilename.find(({ state }) => state === 'current');
    if (served ? served.sha256 === sha256 : sameFilename.every((old) => old.sha256 === sha256))
      return undefined;
    if (served) this.#copyToOtherArchs(served, archs, history);
    return conflict(
      'exists',
      `${filename} was already published in ${repo} with other bytes, which clients may have cached. Raise pkgrel.`,
    );
  }

  /** If two architectures build the same `any` package, the first upload is used for both. */
  #copyToOtherArchs(first: PublishedFile, archs: string[], history: PublishedFile[]): void {
    for (const arch of archs) {
      const repoArch = { repo: first.repo, arch };
      const current = this.#files.current(repoArch, first.name);
      if (current && compareVersions(current.version, first.version) >= 0) continue;
      if (history.some((old) => old.arch === arch && old.version === first.version && old.withdrawn))
        continue;
      this.#ensureDatabase(repoArch);
      this.#files.add(repoArch, first);
    }
  }

  #demandCurrent(repoArch: RepoArch, name: string): PublishedFile {
    const current = this.#files.current(repoArch, name);
    if (current) return current;
    if (!this.#databases.has(repoArch)) throw noSuchRepo(repoArch.repo, repoArch.arch);
    throw new HttpError(
      404,
      `There is no package ${quote(name)} in ${nameOf(repoArch)}. Give its name, with no version.`,
    );
  }
}

function repoArchsOf(target: Target | undefined): RepoArch[] {
  return target?.arch.map(({ value }) => ({ repo: target.repo, arch: value })) ?? [];
}

export function noSuchRepo(repo: string, arch?: string): HttpError {
  const withArch = arch === undefined ? '' : ` with the architecture ${quote(arch)}`;
  return new HttpError(404, `There is no repo ${quote(repo)}${withArch}.`);
}
