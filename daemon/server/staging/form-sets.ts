import { parseRelation, satisfies } from '../../../shared/pacman/dependency.js';
import type { Finding } from '../../../shared/verify/check.js';
import type { Package } from '../../../shared/verify/facts.js';
import type { Update } from '../../../shared/verify/repo-view.js';
import type { Verification } from '../../../shared/verify/verify.js';
import type { Build } from './staged-builds.js';

// Decides which staged builds belong together. Sets are not stored, since they follow from the builds.

/** A staged build with its packages. */
export interface Member extends Update {
  build: Pick<Build, 'id' | 'target_id' | 'set_name' | 'against' | 'seen'>;
}

export interface VerifiedSet extends Verification {
  members: Member[];
}

export const isHeld = ({ findings }: Verification): boolean => findings.some(({ isWorse }) => isWorse);

/**
 * Gives the smallest set for each build in turn. It starts with the build and those that it was built against,
 * and takes in each other build that may cure one of its findings. So a library waits for its dependents, and
 * a build that is sound alone waits for nothing.
 */
export function* formSets(
  all: Member[],
  verify: (members: Member[]) => Verification,
): Generator<VerifiedSet> {
  const formed = new Map<Member, Member[]>();
  for (const start of all) {
    let members = withPrerequisites([start], all);
    // Skip a build that is in the set of one of its prerequisites, or each rebuilt dependent of a library would
    // form the library's set again.
    if (members.some((member) => formed.get(member)?.includes(start))) continue;
    for (;;) {
      const verification = verify(members);
      const worse = verification.findings.filter(({ isWorse }) => isWorse);
      const helpers = all.filter(
        (one) => !members.includes(one) && worse.some((finding) => mayCure(one, finding)),
      );
      if (helpers.length === 0) {
        formed.set(start, members);
        yield { ...verification, members };
        break;
      }
      members = withPrerequisites([...members, ...helpers], all);
    }
  }
}

function withPrerequisites(start: Member[], all: Member[]): Member[] {
  const members = new Set(start);
  for (const { build } of members) {
    for (const other of all) if (build.against.includes(other.build.id)) members.add(other);
  }
  return all.filter((one) => members.has(one));
}

function mayCure({ repo, packages, removes }: Member, { affected, other, unmet, lost }: Finding): boolean {
  const changes = (one: Package | undefined): boolean =>
    one?.repo === repo && (removes.includes(one.name) || packages.some(({ name }) => name === one.name));
  const supplies = (one: Package): boolean =>
    one.name === lost?.[1] || (unmet !== undefined && satisfies(one, parseRelation(unmet)));
  return changes(affected) || changes(other) || packages.some(supplies);
}

export interface PlannedRebuild {
  target_id: number;
  reason: string;
  cause: string;
}

/** The targets whose packages a set would break, and that have not been built against it. */
export function rebuildsFor(set: VerifiedSet, ownerOf: (one: Package) => number): PlannedRebuild[] {
  const builds = new Map(set.members.flatMap(({ packages, build }) => packages.map((one) => [one, build])));
  return set.findings.flatMap(({ isWorse, affected, cause, text }) => {
    const [own, causing] = [builds.get(affected), cause && builds.get(cause)];
    if (!isWorse || !causing || own?.seen.includes(causing.set_name)) return [];
    const target_id = own ? own.target_id : ownerOf(affected);
    if (!target_id || target_id === causing.target_id) return [];
    // A rebuild that failed may work once another of its dependencies has joined the set.
    const installed = [...set.after.resolve(affected).packages.values()].flatMap(
      (one) => builds.get(one) ?? [],
    );
    const names = [causing, ...installed].filter((build) => build !== own).map(({ set_name }) => set_name);
    return [{ target_id, reason: text, cause: [...new Set(names)].sort().join(' ') }];
  });
}

/** Joins the sets that share a build, or that wait for the same target. */
export function mergeSets<T extends { builds: number[]; targets: number[] }>(sets: T[]): T[][] {
  const overlap = (a: T, b: T): boolean =>
    a.builds.some((id) => b.builds.includes(id)) || a.targets.some((id) => b.targets.includes(id));
  let groups: T[][] = [];
  for (const set of sets) {
    const touched = groups.filter((group) => group.some((other) => overlap(set, other)));
    groups = [...groups.filter((group) => !touched.includes(group)), [...touched.flat(), set]];
  }
  return groups;
}
