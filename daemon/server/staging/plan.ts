import type { BrokenPackage } from '../../../shared/api/staging.js';
import type { RepoArch } from '../../../shared/api/types.js';
import type { Database } from '../../../shared/util/sqlite.js';
import { describeFinding, type Finding } from '../../../shared/verify/check.js';
import { describeBreakage } from '../../../shared/verify/health.js';
import { type Verification, verifySet } from '../../../shared/verify/verify.js';
import type { PackageFile } from '../repository/published-files.js';
import { FarmSnapshot } from './farm-snapshot.js';
import {
  formSets,
  isHeld,
  mergeSets,
  type PlannedRebuild,
  rebuildsFor,
  type VerifiedSet,
} from './form-sets.js';
import { StagedBuilds } from './staged-builds.js';

// The tasks that verify. They only read, and answer with plain data.

/** A finding, with the affected package by name. */
export interface Report extends Pick<Finding, 'subject' | 'text' | 'isWorse' | 'unmet' | 'lost'> {
  repo: string;
  name: string;
  /** Absent for a package of the distribution. */
  sha256: string | undefined;
}

export interface PlannedSet {
  builds: number[];
  reports: Report[];
  rebuilds: PlannedRebuild[];
}

export type Breakage = Pick<BrokenPackage, 'repo' | 'name' | 'reason'>;

/** The checksums of stored packages that must be unpacked before anything can be decided. */
export interface Unread {
  unread: string[];
}

export type Plan =
  /** The first set that may be published. The others are judged once it is. */
  { ready: PlannedSet; isFarmAlone: boolean } | { held: PlannedSet[]; broken: Breakage[] };

interface PlanTask {
  arch: string;
  indexPath: string;
  /** Whether to look at every published package, and not only at those that are known to be broken. */
  checksAll: boolean;
}

export function planArch({ arch, indexPath, checksAll }: PlanTask, state: () => Database): Plan | Unread {
  const snapshot = new FarmSnapshot(state(), arch, indexPath);
  const { view } = snapshot;
  const members = new StagedBuilds(state()).list(arch).map((build) => {
    const { repo, files, removes } = build;
    return { build, repo, removes, packages: files.map((file) => snapshot.read(repo, file)) };
  });
  const lookups = snapshot.lookupsFor(members.flatMap(({ packages }) => packages));

  const held: VerifiedSet[] = [];
  for (const set of formSets(members, (updates) => verifySet(view, updates, lookups))) {
    if (set.unread.length > 0) return unreadIn(set, snapshot);
    if (!isHeld(set)) {
      const isUpdate = set.members.some(({ packages }) => packages.some((one) => view.get(one)));
      return { ready: plain(set, snapshot), isFarmAlone: isUpdate && !view.hasDistribution };
    }
    held.push(set);
  }

  const flagged = state().all<Breakage>('SELECT repo, name FROM broken_packages WHERE arch = ?', arch);
  const suspects = checksAll ? view.farmPackages : flagged.flatMap((one) => view.get(one) ?? []);
  const broken = suspects.flatMap((one) => {
    const reason = describeBreakage(view, one);
    return reason ? [{ repo: one.repo, name: one.name, reason }] : [];
  });
  return { held: merged(held, snapshot), broken };
}

const unreadIn = ({ unread }: Verification, snapshot: FarmSnapshot): Unread => ({
  unread: unread.flatMap((one) => snapshot.checksumOf(one) ?? []),
});

function merged(sets: VerifiedSet[], snapshot: FarmSnapshot): PlannedSet[] {
  const planned = sets.map((set) => {
    const one = plain(set, snapshot);
    const targets = [...set.members.map(({ build }) => build), ...one.rebuilds].map(
      ({ target_id }) => target_id,
    );
    return { ...one, targets: targets.filter(Boolean) };
  });
  return mergeSets(planned).map((group) => {
    const rebuilds = group.flatMap((set) => set.rebuilds);
    const causesOf = ({ target_id }: PlannedRebuild): string[] =>
      rebuilds.filter((one) => one.target_id === target_id).flatMap(({ cause }) => cause.split(' '));
    return {
      builds: [...new Set(group.flatMap(({ builds }) => builds))].sort((a, b) => a - b),
      reports: uniqueBy(
        group.flatMap(({ reports }) => reports),
        ({ text }) => text,
      ),
      rebuilds: uniqueBy(rebuilds, ({ target_id }) => target_id).map((rebuild) => ({
        ...rebuild,
        cause: [...new Set(causesOf(rebuild))].sort().join(' '),
      })),
    };
  });
}

const uniqueBy = <T>(items: T[], keyOf: (item: T) => unknown): T[] => [
  ...new Map(items.map((item) => [keyOf(item), item])).values(),
];

function plain(set: VerifiedSet, snapshot: FarmSnapshot): PlannedSet {
  return {
    builds: set.members.map(({ build }) => build.id),
    reports: set.findings.map((finding) => reportOf(finding, describeFinding(finding), snapshot)),
    rebuilds: rebuildsFor(set, (one) => snapshot.ownerOf(one)),
  };
}

function reportOf(finding: Finding, text: string, snapshot: FarmSnapshot): Report {
  const { affected, subject, isWorse, unmet, lost } = finding;
  const { repo, name } = affected;
  return { repo, name, sha256: snapshot.checksumOf(affected), subject, text, isWorse, unmet, lost };
}

/** What would be wrong with these kept files back in the database. */
export function previewRollback(
  { repo, arch, indexPath, files }: RepoArch & { indexPath: string; files: PackageFile[] },
  state: () => Database,
): { reports: Report[] } | Unread {
  const snapshot = new FarmSnapshot(state(), arch, indexPath);
  const packages = files.map((file) => snapshot.read(repo, file));
  const verification = verifySet(
    snapshot.view,
    [{ repo, packages, removes: [] }],
    snapshot.lookupsFor(packages),
  );
  if (verification.unread.length > 0) return unreadIn(verification, snapshot);
  return { reports: verification.findings.map((finding) => reportOf(finding, finding.text, snapshot)) };
}
