import { familyOf } from '../pacman/libraries.js';
import type { Comparison, Finding, Lookups } from './check.js';
import { checkFiles } from './check-files.js';
import { checkInstallable, checkLeftovers } from './check-installable.js';
import { checkLibraries, droppedLibraries } from './check-libraries.js';
import type { Package } from './facts.js';
import { describeBreakage, labelOf } from './health.js';
import type { RepoView, Update } from './repo-view.js';

const CHECKS = [checkInstallable, checkLeftovers, checkLibraries, checkFiles];

export interface Verification {
  /** The set may be published unless one of them `isWorse`. */
  findings: Finding[];
  /** Published packages that may lose a library, and whose `needs` are unknown. Read them, and verify again. */
  unread: Package[];
  after: RepoView;
}

/** Finds out whether a client would be worse off with `updates` published together than without them. */
export function verifySet(before: RepoView, updates: Update[], lookups: Lookups): Verification {
  const comparison = compare(before, updates, lookups);
  const mayLoseLibraries = droppedLibraries(comparison).size > 0;
  const unread = comparison.affected
    .flatMap((one) => comparison.predecessorOf(one) ?? [])
    .filter((one) => mayLoseLibraries && !one.needs && before.isInFarm(one));

  const findings = CHECKS.flatMap((check) => check(comparison)).map((finding) =>
    excused(finding, finding.isWorse && excuseFor(finding, comparison)),
  );
  const repaired = findings.some(({ isWorse }) => isWorse) && findRepaired(comparison);
  const excuse = repaired && `the set repairs ${labelOf(repaired)}`;
  return {
    findings: findings.map((finding) => excused(finding, finding.isWorse && excuse)),
    unread,
    after: comparison.after,
  };
}

function compare(before: RepoView, updates: Update[], lookups: Lookups): Comparison {
  const after = before.with(updates);
  const members = new Set(updates.flatMap(({ packages }) => packages));
  const removed = updates
    .flatMap(({ repo, removes }) => removes.flatMap((name) => before.get({ repo, name }) ?? []))
    .filter((one) => !after.get(one));
  const replaced = [...members].flatMap((one) => before.get(one) ?? []);
  const affected = [...new Set([...members, ...after.dependentsOf([...members, ...replaced, ...removed])])];
  const predecessorOf = (one: Package): Package | undefined => {
    if (!members.has(one)) return one;
    const resolver = before.resolverFor(one.repo);
    return before.get(one) ?? one.replaces.flatMap((relation) => resolver.candidatesFor(relation))[0];
  };
  return { ...lookups, before, after, members, removed, affected, predecessorOf };
}

const excused = (finding: Finding, excuse: string | false | undefined): Finding =>
  excuse ? { ...finding, isWorse: false, excuse } : finding;

/** Why a finding does not hold the set, though it makes things worse. */
function excuseFor({ affected, subject }: Finding, comparison: Comparison): string | undefined {
  const { before, after, members } = comparison;
  if (comparison.isAccepted(affected, subject)) return 'an operator accepted that';
  if (members.has(affected) || !after.isInFarm(affected)) return undefined;
  return comparison.whyNotRebuilt(affected) ?? (describeBreakage(before, affected) && 'it is broken already');
}

/** A published package that is broken now, and that works with the set. */
function findRepaired({ before, after, affected }: Comparison): Package | undefined {
  for (const one of affected) {
    const old = before.get(one);
    if (old && describeBreakage(before, withProviders(old, one)) && !describeBreakage(after, one, before))
      return old;
  }
  return undefined;
}

/** For a package from an unknown build: it got each library from where its successor gets a later version. */
function withProviders(old: Package, successor: Package): Package {
  if (old.linked || old === successor) return old;
  const providers = new Map(successor.linked?.map(([library, provider]) => [familyOf(library), provider]));
  const linked = (old.needs ?? []).flatMap((library): [string, string][] => {
    const provider = providers.get(familyOf(library));
    return provider && !successor.needs?.includes(library) ? [[library, provider]] : [];
  });
  return linked.length > 0 ? { ...old, linked } : old;
}
