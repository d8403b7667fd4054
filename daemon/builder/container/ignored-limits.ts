import type { CgroupLimit, ContainerLimits, Engine } from '../../engine/engine.js';

const SETTINGS: Record<CgroupLimit, string> = {
  memory: 'build_memory',
  cpus: 'build_cpus',
  processes: 'build_processes',
};

/** Says which settings the engine can't enforce, and how to change that. Undefined if it enforces them all. */
export async function warningAboutLimits(
  engine: Engine,
  limits: ContainerLimits,
): Promise<string | undefined> {
  const ignored = await engine.ignoredLimits(limits);
  if (!ignored) return undefined;
  const settings = new Intl.ListFormat('en-GB').format(ignored.limits.map((limit) => SETTINGS[limit]));
  const [have, them] = ignored.limits.length === 1 ? ['has', 'it'] : ['have', 'them'];
  return (
    `${settings} ${have} no effect, since the engine has no cgroup controller for ${them}. ` +
    `${ignored.fix} To do without, set ${them} to 0.`
  );
}
