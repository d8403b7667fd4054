import type { StagedBuild, StagedSet } from '../../../shared/api/staging.js';
import { targetName } from '../../../shared/api/target-name.js';
import { BuildHealthStore } from '../store/build-health.js';
import type { StagingParts } from './parts.js';
import type { PlannedSet } from './plan.js';
import type { Build } from './staged-builds.js';

/** The held sets as the API gives them, the oldest first. Builds that have left since are left out. */
export function describeSets(held: PlannedSet[], parts: StagingParts): StagedSet[] {
  const { state, targets, facts } = parts;
  const [all, health] = [parts.builds.list(), new BuildHealthStore(state)];
  const nameOf = (id: number): string | undefined => {
    const target = targets.find(id);
    return target && targetName(target);
  };
  const asStagedBuild = ({ id, set_name, repo, target_id, files, removes }: Build): StagedBuild => ({
    ...{ id, set: set_name, repo, target_id, removes },
    name: nameOf(target_id) ?? files[0]?.name ?? set_name,
    packages: files.map(({ name, version, sha256 }) => ({
      name,
      version,
      provides: facts.of(sha256)?.provides ?? [],
      depends: facts.of(sha256)?.depends ?? [],
    })),
  });

  const sets = held.flatMap((set): StagedSet[] => {
    const builds = all.filter(({ id }) => set.builds.includes(id));
    const arch = builds[0]?.arch;
    if (!arch) return [];
    const rebuilds = set.rebuilds.map((rebuild) => {
      const causes = builds.filter(({ set_name }) => rebuild.cause.split(' ').includes(set_name));
      const { failures = 0, log_id = 0 } = health.find(rebuild.target_id, arch) ?? {};
      const failed = failures > 0 && causes.every(({ after_log }) => log_id > after_log);
      return { ...rebuild, name: nameOf(rebuild.target_id) ?? '', failed };
    });
    const findings = set.reports.filter(({ isWorse }) => isWorse).map(({ text }) => text);
    const since = Math.min(...builds.map((build) => build.since));
    return [{ arch, since, builds: builds.map(asStagedBuild), findings, rebuilds }];
  });
  return sets.sort((a, b) => a.since - b.since);
}
