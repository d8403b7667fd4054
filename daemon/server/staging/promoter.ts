import { FARM_ALONE } from '../../../shared/api/staging.js';
import type { StagingParts } from './parts.js';
import type { PlannedSet, Report } from './plan.js';
import { firstUpload } from './stage-set.js';
import type { Build } from './staged-builds.js';

export interface PublishedSet {
  builds: Build[];
  reports: Report[];
  warnings: string[];
}

/** Moves staged sets into the databases. Call its methods inside `Repository.exclusive`. */
export class Promoter {
  readonly #parts: StagingParts;
  /** By architecture. It is found again after each change, and after a restart. */
  readonly #held = new Map<string, PlannedSet[]>();

  constructor(parts: StagingParts) {
    this.#parts = parts;
  }

  get held(): PlannedSet[] {
    return [...this.#held.values()].flat();
  }

  /** The architectures in which `promote` may have something to do. */
  get busyArchs(): string[] {
    const { builds, broken } = this.#parts;
    return [...new Set([...this.#held.keys(), ...builds.archs(), ...broken.archs()])];
  }

  /** Publishes every set of `arch` that leaves no client worse off. `checksAll` also looks for broken packages. */
  async promote(arch: string, checksAll = false): Promise<PublishedSet[]> {
    const { repository, builds, facts, broken, log, verifies, distribution, now } = this.#parts;
    const published: PublishedSet[] = [];
    const unverified = builds
      .list(arch)
      .filter(({ verify, against }) => !verifies || !(verify || against[0]));
    if (unverified.length > 0)
      published.push(this.publish(arch, { builds: unverified.map(({ id }) => id), reports: [] }));
    if (!verifies) broken.replace(arch, [], now());

    while (checksAll || [...builds.archs(), ...broken.archs()].includes(arch)) {
      const task = { arch, indexPath: distribution.pathOf(arch), checksAll };
      const plan = await facts.whenKnown(() => repository.tasks.run('planArch', task));
      if ('ready' in plan)
        published.push(this.publish(arch, plan.ready, plan.isFarmAlone ? [FARM_ALONE] : []));
      else {
        for (const { repo, reason } of broken.replace(arch, plan.broken, now()))
          log.warn(`In ${repo}/${arch}, ${reason}`);
        this.#held.set(arch, plan.held);
        return published;
      }
    }
    this.#held.delete(arch);
    return published;
  }

  /** Puts a whole set in its databases, in one transaction. */
  publish(
    arch: string,
    { builds: ids, reports }: Omit<PlannedSet, 'rebuilds'>,
    notes: string[] = [],
  ): PublishedSet {
    const { repository, builds, log } = this.#parts;
    const members = builds.list(arch).filter(({ id }) => ids.includes(id));
    repository.transact((changes) => {
      for (const { id } of members) builds.take(id);
      for (const build of members) {
        // Another architecture may have published one of its `any` files since it was staged.
        const files = build.files.map((file) =>
          build.target_id ? firstUpload(build, file, repository.files) : file,
        );
        changes.apply(build, files, build.removes, build.target_id);
      }
      this.noteBreakage(arch, reports);
    });

    for (const { repo, files, removes } of members) {
      for (const { name, version } of files) log.info(`Published ${name} ${version} in ${repo} for ${arch}`);
      for (const name of removes) log.info(`Removed ${name} from ${repo}/${arch}: no longer built`);
    }
    const warnings = [...reports.map(({ text }) => text), ...notes];
    for (const warning of warnings) log.warn(`For ${arch}: ${warning}`);
    return { builds: members, reports, warnings };
  }

  /** Marks the packages that a change affected, so that they are reported for as long as they are broken. */
  noteBreakage(arch: string, reports: Report[]): void {
    const { facts, broken, now } = this.#parts;
    for (const { repo, name, sha256, text, lost } of reports) {
      if (!sha256) continue;
      if (lost) facts.addLinks(sha256, [lost]);
      broken.add(arch, { repo, name, reason: text }, now());
    }
  }
}
