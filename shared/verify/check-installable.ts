import { nameIn, namesOffered } from '../pacman/dependency.js';
import type { Check, Comparison, Finding } from './check.js';
import type { Package } from './facts.js';
import { describeProblem, installProblemsOf, labelOf } from './health.js';
import type { RepoView } from './repo-view.js';
import type { Problem } from './resolver.js';

/** Finds the packages that pacman would refuse to install. */
export const checkInstallable: Check = (comparison) =>
  comparison.affected.flatMap((one) => findingsFor(one, comparison));

function findingsFor(affected: Package, comparison: Comparison): Finding[] {
  const { before, after, members, isAccepted } = comparison;
  const problems = installProblemsOf(after, affected, before);
  if (problems.length === 0) return [];
  const old = comparison.predecessorOf(affected);
  const oldSubjects = old ? installProblemsOf(before, old).map((one) => subjectOf(before, old, one)) : [];
  const wasInstallable = old !== undefined && oldSubjects.every((subject) => isAccepted(affected, subject));

  return problems.flatMap((problem): Finding[] => {
    const subject = subjectOf(after, affected, problem);
    if (!members.has(affected) && oldSubjects.includes(subject)) return [];
    const finding = {
      affected,
      subject,
      text: describeProblem(after, affected, problem),
      isWorse: wasInstallable,
    };
    if (problem.kind === 'conflict')
      return [{ ...finding, cause: [problem.by, problem.other].find((one) => members.has(one)) }];
    // A dependency that it had before gets a finding of its own, and only rebuilding that one would help.
    const { by, dependency } = problem;
    if (by !== affected && after.isInFarm(by) && old && before.resolve(old).packages.has(by.name)) return [];
    return [{ ...finding, unmet: dependency, cause: memberOffering(nameIn(dependency), comparison) }];
  });
}

/** A name that nothing has is one finding whatever its bound, as when it comes from a repo unknown to the farm. */
function subjectOf(view: RepoView, { repo }: Package, problem: Problem): string {
  if (problem.kind === 'conflict')
    return `conflict ${[problem.by.name, problem.other.name].sort().join(' ')}`;
  const name = nameIn(problem.dependency);
  return `depends ${view.resolverFor(repo).candidatesFor(name).length > 0 ? problem.dependency : name}`;
}

/** The member that has a name, or that had it until now, or that was built with a package that had it. */
function memberOffering(name: string, { before, members, removed }: Comparison): Package | undefined {
  const offers = (one: Package | undefined): boolean => one !== undefined && namesOffered(one).includes(name);
  const base = removed.find(offers)?.base;
  return [...members].find((one) => offers(one) || offers(before.get(one)) || one.base === base);
}

/**
 * A removed package stays on clients. If it pins the version of another, pacman refuses their whole upgrade,
 * unless a package of the set takes its place.
 */
export const checkLeftovers: Check = ({ before, after, members, removed }) =>
  removed.flatMap((affected) => {
    const resolver = before.resolverFor(affected.repo);
    const ousts = ({ replaces, conflicts }: Package): boolean =>
      [...replaces, ...conflicts].some((relation) => resolver.candidatesFor(relation).includes(affected));
    if ([...members].some(ousts) || installProblemsOf(before, affected).length > 0) return [];
    const pin = affected.depends.find(
      (dependency) =>
        after.resolverFor(affected.repo).candidatesFor(dependency).length === 0 &&
        resolver.candidatesFor(dependency).some((one) => after.get(one)),
    );
    if (!pin) return [];
    const text = `${labelOf(affected)} is no longer built, and blocks the upgrade of clients that have it, since it needs ${pin}; name it in the recipe's replaces`;
    return [{ affected, subject: `leftover ${nameIn(pin)}`, text, isWorse: true }];
  });
