import {
  CONFLICT_HEADER,
  type Place,
  type PublishConflict,
  type Rollback,
  type Target,
} from '../../../shared/api/types.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import { quote } from '../../../shared/util/text.js';
import { Refusal } from '../refusal.js';
import type { Targets } from '../store/targets.js';
import type { Databases } from './databases.js';
import type { Owners } from './owners.js';
import type { PackageFile, Release, Releases } from './releases.js';

/** Says that an upload is the farm's own. */
export interface Publisher {
  targetId: number;
  /** Whether a withdrawn version may come back. */
  force: boolean;
}

const nameOf = ({ repo, arch }: Place): string => quote(`${repo}/${arch}`);

/** The rules for each change to a repo. Every method must run inside `Databases.transaction`. */
export class Changes {
  constructor(
    private readonly databases: Databases,
    private readonly releases: Releases,
    private readonly owners: Owners,
    private readonly targets: Targets,
    private readonly defaultArch: string,
  ) {}

  /**
   * Returns the arches that now have the file. A conflict is returned, not thrown, because what was
   * done before it must be committed.
   */
  publish(repo: string, file: PackageFile, packageArch: string, publisher?: Publisher): string[] | Refusal {
    const archs =
      packageArch === 'any'
        ? [...new Set([this.defaultArch, ...this.databases.archsOf(repo)])]
        : [packageArch];
    const conflict = publisher && this.findConflict(repo, file, archs, publisher);
    if (conflict) return conflict;

    // New arches are filled first, so that none takes an earlier version of this package from another.
    for (const arch of archs) this.ensureDatabase({ repo, arch }, file.name);
    for (const arch of archs) this.releases.add({ repo, arch }, file);
    if (publisher) this.owners.claim(repo, file.name, publisher.targetId);
    return archs;
  }

  /** Without a version, takes the last one published before the current that was not withdrawn. */
  rollback(place: Place, name: string, version: string): Rollback {
    const current = this.demandCurrent(place, name);
    if (version === current.version) return { name, version, withdrawn: '' };
    const kept = this.releases
      .named(place.repo, name)
      .filter(({ arch, state }) => arch === place.arch && state === 'kept');
    const chosen = kept.find((release) =>
      version
        ? release.version === version
        : release.id < current.id && !release.withdrawn && release.version !== current.version,
    );
    if (!chosen) {
      const missing = version
        ? `Version ${quote(version)} of ${name} is not kept`
        : `No earlier version of ${name} is kept`;
      const choices = kept.map((release) => release.version).join(', ');
      throw new Refusal(404, `${missing} in ${nameOf(place)}. Kept versions: ${choices || 'none'}.`);
    }
    return {
      name,
      version: chosen.version,
      withdrawn: this.releases.swap(current, chosen) ? current.version : '',
    };
  }

  removePackage(place: Place, name: string): void {
    this.demandCurrent(place, name);
    this.releases.drop(place, name, 'gone');
    this.owners.releaseAbsent(place.repo);
  }

  /** Without `only`, removes every arch. One that a target names stays, empty. */
  removeArchs(repo: string, only?: string): void {
    const archs = this.databases.archsOf(repo).filter((arch) => only === undefined || arch === only);
    if (archs.length === 0) throw noSuchRepo(repo, only);
    for (const arch of archs) {
      this.releases.dropAll({ repo, arch });
      this.databases.touch({ repo, arch }, this.targets.anyBuildsFor(repo, arch));
    }
    this.owners.releaseAbsent(repo);
  }

  /** Makes `names` the target's packages in `place`, and returns the names that this removed. */
  setOutputs(target: Target, place: Place, names: string[]): string[] {
    const { repo } = place;
    for (const name of names) {
      if (this.releases.current(place, name)) this.owners.claim(repo, name, target.id);
    }
    const removed: string[] = [];
    for (const name of this.owners.namesOf(repo, target.id).filter((owned) => !names.includes(owned))) {
      const current = this.releases.current(place, name);
      if (!current) continue;
      removed.push(name);
      for (const { arch, state, sha256 } of this.releases.named(repo, name)) {
        // An `any` package is also in arches that the target isn't built for, and so never reports on.
        const isReported = arch !== place.arch && target.arch.some(({ value }) => value === arch);
        if (state !== 'current' || sha256 !== current.sha256 || isReported) continue;
        this.releases.drop({ repo, arch }, name, 'expiring');
      }
    }
    if (removed.length > 0) this.owners.releaseAbsent(repo);
    return removed;
  }

  /** Gives each place that a target names a database, and takes away those that only it had asked for. */
  followTarget(before: Target | undefined, after: Target | undefined): void {
    for (const place of placesOf(after)) this.ensureDatabase(place);
    for (const place of placesOf(before)) {
      if (!this.targets.anyBuildsFor(place.repo, place.arch) && this.releases.isUnused(place)) {
        this.databases.touch(place, false);
      }
    }
  }

  /** A new arch starts with the repo's `any` packages, but for the one that is about to be published. */
  private ensureDatabase(place: Place, except?: string): void {
    if (this.databases.has(place)) return;
    this.databases.touch(place);
    for (const release of this.releases.currentAny(place.repo)) {
      if (release.name !== except && !this.releases.current(place, release.name))
        this.releases.add(place, release);
    }
  }

  private findConflict(repo: string, file: PackageFile, archs: string[], by: Publisher): Refusal | undefined {
    const conflict = (kind: PublishConflict, message: string): Refusal =>
      new Refusal(409, message, { [CONFLICT_HEADER]: kind });
    const { name, version, filename, sha256 } = file;
    const owner = this.owners.of(repo, name);
    if (owner !== undefined && owner !== by.targetId) {
      return conflict(
        'owner',
        `${name} in ${repo} belongs to target ${owner}. Remove one of the two targets, or move it to another repo.`,
      );
    }
    const history = this.releases.named(repo, name);
    if (
      !by.force &&
      history.some((old) => old.withdrawn && old.version === version && archs.includes(old.arch))
    ) {
      return conflict(
        'withdrawn',
        `A rollback withdrew ${name} ${version} from ${repo}. Force the build to publish it again.`,
      );
    }
    const namesakes = history.filter((old) => old.filename === filename);
    const served = namesakes.find(({ state }) => state === 'current');
    if (served ? served.sha256 === sha256 : namesakes.every((old) => old.sha256 === sha256)) return undefined;
    if (served) this.spread(served, archs, history);
    return conflict(
      'exists',
      `${filename} was already published in ${repo} with other bytes, which clients may have cached. Raise pkgrel.`,
    );
  }

  /** When two arches' daemons build one `any` package, the first upload serves for both. */
  private spread(first: Release, archs: string[], history: Release[]): void {
    for (const arch of archs) {
      const place = { repo: first.repo, arch };
      const current = this.releases.current(place, first.name);
      if (current && compareVersions(current.version, first.version) >= 0) continue;
      if (history.some((old) => old.arch === arch && old.version === first.version && old.withdrawn))
        continue;
      this.ensureDatabase(place);
      this.releases.add(place, first);
    }
  }

  private demandCurrent(place: Place, name: string): Release {
    const current = this.releases.current(place, name);
    if (current) return current;
    if (!this.databases.has(place)) throw noSuchRepo(place.repo, place.arch);
    throw new Refusal(
      404,
      `There is no package ${quote(name)} in ${nameOf(place)}. Give its name, with no version.`,
    );
  }
}

function placesOf(target: Target | undefined): Place[] {
  return target?.arch.map(({ value }) => ({ repo: target.repo, arch: value })) ?? [];
}

export function noSuchRepo(repo: string, arch?: string): Refusal {
  const withArch = arch === undefined ? '' : ` with the architecture ${quote(arch)}`;
  return new Refusal(404, `There is no repo ${quote(repo)}${withArch}.`);
}
