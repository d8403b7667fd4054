import { aurBaseOf } from '../../../shared/aur/package-base.js';
import { findProviders } from '../../../shared/aur/resolve.js';
import { messageOf } from '../../../shared/errors.js';
import { packageNameProblem } from '../../../shared/names.js';
import { nameIn, namesOffered, parseRelation, type Relation } from '../../../shared/pacman/dependency.js';
import type { BuildResult } from '../../builder/job.js';
import type { DistributionSurvey } from '../changes/distribution-survey.js';
import type { ArchContext } from '../context.js';
import type { Run } from '../run.js';
import type { ScheduledTarget, TargetRegistry } from '../state/target-registry.js';

/** Each may cost a request to the AUR. Any others are added after the next build. */
const MOST_AT_ONCE = 50;

/**
 * Adds targets for the dependencies that a build lacked, and that the AUR has. Each waits for review, so its own
 * dependencies are found only by its own build. The result's message then names them. It never rejects.
 */
export async function addMissingDependencies(
  context: ArchContext & { registry: TargetRegistry; survey: DistributionSurvey },
  run: Run,
  result: BuildResult,
): Promise<BuildResult> {
  const lacked = lackedBy(result);
  if (lacked.length === 0 || !context.serverKnowsOwners()) return result;
  const { aur, config, registry, survey } = context;
  const targets = registry.all();
  const wanted = unprovided(lacked, targets, survey);
  const { signal } = run.controller;
  const sameRepo = targets.filter(({ target }) => target.repo === run.target.repo);
  const present = new Set(sameRepo.map(({ target }) => aurBaseOf(target.url, config.aur_url)));
  const added: string[] = [];
  try {
    for (const [{ name }, { PackageBase }] of await findProviders(aur.rpc, wanted)) {
      if (present.has(PackageBase)) continue;
      present.add(PackageBase);
      const url = aur.rpc.cloneUrl(PackageBase);
      const target = await context.proposeDependency(run.target.id, { name, url }, signal);
      if (!target) continue;
      added.push(PackageBase);
      // The server has queued the target, but `cron --once` ends before that, and must leave a review too.
      const gate = await context.openGate(signal);
      await gate.check({ target }).finally(() => gate.close());
    }
  } catch (error) {
    if (!signal.aborted) run.log.warn(`Cannot add its dependencies from the AUR. ${messageOf(error)}`);
  }
  if (added.length === 0) return result;
  const message = `It needs ${added.join(', ')}, now added from the AUR. See: vieter review list`;
  return { ...result, message: result.missing ? message : `${result.message} ${message}` };
}

/** The dependencies that the build could not install, with the recipe's bounds, and its packages' unmet ones. */
function lackedBy({ missing = [], recipe, provenance }: BuildResult): Relation[] {
  const { buildDepends = [], checkDepends = [] } = recipe?.info ?? {};
  const withBound = (name: string): string =>
    [...buildDepends, ...checkDepends].find((text) => nameIn(text) === name) ?? name;
  return [...missing.map(withBound), ...(provenance?.unmet ?? [])].map(parseRelation);
}

/** Leaves out a name that a target or the distribution has: its version is wrong, or it is not built yet. */
function unprovided(lacked: Relation[], targets: ScheduledTarget[], survey: DistributionSurvey): Relation[] {
  // A recipe that was never read, as when it waits for review, is taken to offer its target's name.
  const offered = new Set(
    targets.flatMap(({ target, state }) => state.recipe?.info.packages.flatMap(namesOffered) ?? target.name),
  );
  const distribution = survey.packagesSince(0);
  return lacked
    .filter(({ name }) => !offered.has(name) && !distribution?.has(name) && !packageNameProblem(name))
    .slice(0, MOST_AT_ONCE);
}
