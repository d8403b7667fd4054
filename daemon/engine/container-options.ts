import type Docker from 'dockerode';
import { type CgroupSupport, canLimit } from './cgroups.js';
import type { CgroupLimit, ContainerSpec } from './engine.js';

/**
 * What pacman needs as root: to own and mark files, to download as another user and end that process,
 * and to chroot for hooks. makepkg runs as a plain user, who has none of these.
 */
const CAPABILITIES = [
  'CHOWN',
  'DAC_OVERRIDE',
  'FOWNER',
  'FSETID',
  'SETFCAP',
  'SETGID',
  'SETUID',
  'KILL',
  'SYS_CHROOT',
];

/** What the kernel grants a user on a machine with 2 GiB of memory. */
const DEFAULT_NPROC = 8192;

interface EngineTraits {
  cgroups: CgroupSupport;
  /**
   * Set the nproc ulimit. Podman's default of a million is refused when Podman itself runs in a container. Other
   * engines get none, because the limit is per user, and all builds run as the same user.
   */
  needsProcessUlimit: boolean;
}

export function containerOptions(spec: ContainerSpec, engine: EngineTraits): Docker.ContainerCreateOptions {
  const { processes, openFiles } = spec.limits;
  // Engines refuse a container with a limit that they have no controller for, or with more CPUs than they have.
  const enforced = (limit: CgroupLimit): number => (canLimit(engine.cgroups, limit) ? spec.limits[limit] : 0);
  // Under Docker's own huge limit on files, fakeroot spends minutes closing descriptors.
  const ulimits = {
    nofile: openFiles,
    ...(engine.needsProcessUlimit && { nproc: processes || DEFAULT_NPROC }),
  };
  return {
    name: spec.name,
    platform: spec.platform,
    Image: spec.image,
    // This replaces the image's entrypoint. A committed image keeps `env`, which runs any command given to it.
    Entrypoint: ['env'],
    Cmd: spec.command,
    User: 'root',
    Labels: spec.labels,
    HostConfig: {
      Mounts: Object.entries(spec.volumes).map(([path, { name }]) => ({
        Type: 'volume',
        Source: name,
        Target: path,
      })),
      NetworkMode: spec.network,
      CapDrop: ['ALL'],
      CapAdd: CAPABILITIES,
      SecurityOpt: ['no-new-privileges'],
      Memory: enforced('memory'),
      MemorySwap: enforced('memory'),
      NanoCpus: Math.round(Math.min(enforced('cpus'), engine.cgroups.cpus) * 1e9),
      PidsLimit: enforced('processes') || undefined,
      Ulimits: Object.entries(ulimits).map(([Name, limit]) => ({ Name, Soft: limit, Hard: limit })),
    },
  };
}
