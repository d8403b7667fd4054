import type Docker from 'dockerode';
import type { CgroupLimit, ContainerLimits, IgnoredLimits } from './engine.js';
import { getJson } from './request.js';

const CONTROLLERS: Record<CgroupLimit, string> = { memory: 'memory', cpus: 'cpu', processes: 'pids' };

/** What an engine can limit. */
export interface CgroupSupport {
  cpus: number;
  /** The names of the cgroup controllers that it can use. */
  controllers: string[];
  rootless: boolean;
}

interface DockerInfo {
  NCPU: number;
  MemoryLimit?: boolean;
  CpuCfsQuota?: boolean;
  PidsLimit?: boolean;
  CgroupDriver?: string;
  SecurityOptions?: string[] | null;
}

interface PodmanInfo {
  host: {
    cpus: number;
    cgroupManager: string;
    cgroupControllers?: string[] | null;
    security: { rootless: boolean };
  };
}

export async function readCgroupSupport(docker: Docker, signal: AbortSignal): Promise<CgroupSupport> {
  const { Version, Components } = await getJson<Docker.DockerVersion>(docker, '/version', {}, signal);
  // Podman's Docker-compatible /info describes the machine, and not what a rootless Podman may use.
  if (Components?.some(({ Name }) => Name.startsWith('Podman'))) {
    const path = `/v${/^[\d.]*/.exec(Version)?.[0]}/libpod/info`;
    const { host } = await getJson<PodmanInfo>(docker, path, {}, signal);
    const { rootless } = host.security;
    // Without systemd, a rootless Podman gives containers no cgroup, whatever controllers it lists.
    const hasCgroups = !rootless || host.cgroupManager === 'systemd';
    return { cpus: host.cpus, rootless, controllers: (hasCgroups && host.cgroupControllers) || [] };
  }
  const info = await getJson<DockerInfo>(docker, '/info', {}, signal);
  const found = { memory: info.MemoryLimit, cpu: info.CpuCfsQuota, pids: info.PidsLimit };
  return {
    cpus: info.NCPU,
    rootless: info.SecurityOptions?.includes('name=rootless') ?? false,
    controllers: Object.entries(found).flatMap(([name, has]) =>
      has && info.CgroupDriver !== 'none' ? name : [],
    ),
  };
}

export const canLimit = (support: CgroupSupport, limit: CgroupLimit): boolean =>
  support.controllers.includes(CONTROLLERS[limit]);

export function findIgnoredLimits(
  support: CgroupSupport,
  limits: ContainerLimits,
): IgnoredLimits | undefined {
  const all = Object.keys(CONTROLLERS) as CgroupLimit[];
  const ignored = all.filter((limit) => limits[limit] > 0 && !canLimit(support, limit));
  if (ignored.length === 0) return undefined;
  const controllers = ignored.map((limit) => CONTROLLERS[limit]).join(', ');
  const fix = support.rootless
    ? 'A rootless engine needs cgroup v2 and systemd, with "Delegate=cpu memory pids" under [Service] in ' +
      '/etc/systemd/system/user@.service.d/delegate.conf, and then a reboot.'
    : `Boot the engine's machine with a kernel that has these cgroup controllers turned on: ${controllers}.`;
  return { limits: ignored, fix };
}
