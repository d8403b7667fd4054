import type { RepoArch, Target } from '../../../shared/api/types.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import { quote } from '../../../shared/util/text.js';
import { HttpError } from '../http/http-error.js';
import type { Targets } from '../store/targets.js';
import { conflict, filenameWasUsed, ownedByOther } from './conflict.js';
import type { Databases } from './databases.js';
import type { Owners } from './owners.js';
import type { PackageFile, PublishedFile, PublishedFiles } from './published-files.js';

/** The target that built an upload. A manual upload has none. */
export interface Publisher {
  targetId: number;
  /** Whether a version that a rollback withdrew may be published again. */
  force: boolean;
}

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
    const archs = this.archsFor(repo, packageArch);
    const refusal = publisher && this.#findConflict(repo, file, archs, publisher);
    if (refusal) return refusal;

    // Create all databases first, or a new one would copy an earlier version of this package from another.
    for (const arch of archs) this.ensureDatabase({ repo, arch }, file.name);
    for (const arch of archs) this.#files.add({ repo, arch }, file);
    if (publisher) this.#owners.claim(repo, file.name, publisher.targetId);
    return archs;
  }

  /** Publishes a staged build. `targetId` is 0 for a manual upload. */
  apply({ repo, arch }: RepoArch, files: PackageFile[], removes: string[], targetId: number): void {
    for (const file of files) {
      this.#files.add({ repo, arch }, file);
      this.#owners.claim(repo, file.name, targetId);
    }
    for (const name of removes) this.#files.drop({ repo, arch }, name, 'expiring');
    if (removes.length > 0) this.#owners.freeAbsent(repo);
  }

  /** The architectures that a package goes to. */
  archsFor(repo: string, packageArch: string): string[] {
    return packageArch === 'any'
      ? [...new Set([this.#defaultArch, ...this.#databases.archsOf(repo)])]
      : [packageArch];
  }

  removePackage(repoArch: RepoArch, name: string): void {
    demandCurrent(this.#files, this.#databases, repoArch, name);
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

  /** Gives the target those of `names` that are published, and that have no owner. */
  claim(target: Target, repoArch: RepoArch, names: string[]): void {
    for (const name of names) {
      if (this.#files.current(repoArch, name)) this.#owners.claim(repoArch.repo, name, target.id);
    }
  }

  /** The target's published packages that are not among `names`. `onlyAny` is for another architecture's build. */
  leftovers(target: Target, repoArch: RepoArch, names: string[], onlyAny: boolean): string[] {
    return this.#owners.namesOf(repoArch.repo, target.id).filter((name) => {
      const current = names.includes(name) ? undefined : this.#files.current(repoArch, name);
      return current && (!onlyAny || /-any\.pkg\.tar[.\w]*$/.test(current.filename));
    });
  }

  /** The repo's architectures that the target is not built for, and that have only its `any` packages. */
  foreignArchs(target: Target, repo: string): string[] {
    return this.archsFor(repo, 'any').filter((arch) => !target.arch.some(({ value }) => value === arch));
  }

  /** Makes `names` the target's whole set of packages in `repoArch`, and returns the names that it removed. */
  setOutputs(target: Target, repoArch: RepoArch, names: string[]): string[] {
    const { repo } = repoArch;
    this.claim(target, repoArch, names);
    const removed = this.leftovers(target, repoArch, names, false);
    // No build would ever remove an `any` package from the other architectures.
    for (const arch of this.foreignArchs(target, repo)) {
      const copies = this.leftovers(target, { repo, arch }, names, true).filter((name) =>
        removed.includes(name),
      );
      this.apply({ repo, arch }, [], copies, target.id);
    }
    this.apply(repoArch, [], removed, target.id);
    return removed;
  }

  /**
   * Call it when a target changes. It creates the target's databases, and removes old ones that are unused.
   */
  syncDatabases(before: Target | undefined, after: Target | undefined): void {
    for (const repoArch of repoArchsOf(after)) this.ensureDatabase(repoArch);
    for (const repoArch of repoArchsOf(before)) {
      if (!this.#targets.anyBuildsFor(repoArch.repo, repoArch.arch) && this.#files.isUnused(repoArch)) {
        this.#databases.touch(repoArch, false);
      }
    }
  }

  /** A new database starts with the repo's `any` packages, apart from `except`, which is being published. */
  ensureDatabase(repoArch: RepoArch, except?: string): void {
    if (this.#databases.has(repoArch)) return;
    this.#databases.touch(repoArch);
    for (const file of this.#files.currentAny(repoArch.repo)) {
      if (file.name !== except && !this.#files.current(repoArch, file.name)) this.#files.add(repoArch, file);
    }
  }

  /** Why the server takes no such package from this target, whatever its bytes are. */
  refusalOf(
    repo: string,
    { name, version }: PackageFile,
    archs: string[],
    by: Publisher,
  ): HttpError | undefined {
    const owner = this.#owners.of(repo, name);
    if (owner !== undefined && owner !== by.targetId) return ownedByOther(repo, name, owner);
    const isWithdrawn = this.#files
      .named(repo, name)
      .some((old) => old.withdrawn && old.version === version && archs.includes(old.arch));
    if (by.force || !isWithdrawn) return undefined;
    return conflict(
      'withdrawn',
      `A rollback withdrew ${name} ${version} from ${repo}. Force the build to publish it again.`,
    );
  }

  #findConflict(repo: string, file: PackageFile, archs: string[], by: Publisher): HttpError | undefined {
    const refusal = this.refusalOf(repo, file, archs, by);
    if (refusal) return refusal;
    const { name, filename, sha256 } = file;
    const history = this.#files.named(repo, name);
    const sameFilename = history.filter((old) => old.filename === filename);
    const served = sameFilename.find(({ state }) => state === 'current');
    if (served ? served.sha256 === sha256 : sameFilename.every((old) => old.sha256 === sha256))
      return undefined;
    if (served) this.#copyToOtherArchs(served, archs, history);
    return filenameWasUsed(repo, file);
  }

  /** If two architectures build the same `any` package, the first upload is used for both. */
  #copyToOtherArchs(first: PublishedFile, archs: string[], history: PublishedFile[]): void {
    for (const arch of archs) {
      const repoArch = { repo: first.repo, arch };
      const current = this.#files.current(repoArch, first.name);
      if (current && compareVersions(current.version, first.version) >= 0) continue;
      if (history.some((old) => old.arch === arch && old.version === first.version && old.withdrawn))
        continue;
      this.ensureDatabase(repoArch);
      this.#files.add(repoArch, first);
    }
  }
}

export function demandCurrent(
  files: PublishedFiles,
  databases: Databases,
  repoArch: RepoArch,
  name: string,
): PublishedFile {
  const current = files.current(repoArch, name);
  if (current) return current;
  const { repo, arch } = repoArch;
  if (!databases.has(repoArch)) throw noSuchRepo(repo, arch);
  throw new HttpError(
    404,
    `There is no package ${quote(name)} in ${quote(`${repo}/${arch}`)}. Give its name, with no version.`,
  );
}

function repoArchsOf(target: Target | undefined): RepoArch[] {
  return target?.arch.map(({ value }) => ({ repo: target.repo, arch: value })) ?? [];
}

export function noSuchRepo(repo: string, arch?: string): HttpError {
  const withArch = arch === undefined ? '' : ` with the architecture ${quote(arch)}`;
  return new HttpError(404, `There is no repo ${quote(repo)}${withArch}.`);
}
