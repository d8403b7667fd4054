import type Docker from 'dockerode';
import type { ContainerSpec } from './engine.js';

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
const MODEST_PROCESSES = 8192;

export interface EngineTraits {
  /** Caps the CPU limit, because the engine refuses one that is above what it has. */
  cpus: number;
  /**
   * Podman asks for a million processes unless it is given a number, and can't get them when it is
   * itself in a container. Others get no number, since all builds would share it: they are one user.
   */
  needsProcessUlimit: boolean;
}

export function containerOptions(spec: ContainerSpec, engine: EngineTraits): Docker.ContainerCreateOptions {
  const { memory, cpus, processes, openFiles } = spec.limits;
  // Under Docker's own huge limit on files, fakeroot spends minutes closing descriptors.
  const ulimits = {
    nofile: openFiles,
    ...(engine.needsProcessUlimit && { nproc: processes || MODEST_PROCESSES }),
  };
  return {
    name: spec.name,
    Image: spec.image,
    Entrypoint: spec.command,
    Cmd: [],
    User: 'root',
    Labels: spec.labels,
    HostConfig: {
      Mounts: Object.entries(spec.volumes).map(([path, { name }]) => ({
        Type: 'volume',
        Source: name,
        Target: path,
      })),
      CapDrop: ['ALL'],
      CapAdd: CAPABILITIES,
      SecurityOpt: ['no-new-privileges'],
      Memory: memory,
      MemorySwap: memory,
      NanoCpus: Math.round(Math.min(cpus, engine.cpus) * 1e9),
      PidsLimit: processes || undefined,
      Ulimits: Object.entries(ulimits).map(([Name, limit]) => ({ Name, Soft: limit, Hard: limit })),
    },
  };
}

/** Splits an image reference for the pull API, which fetches every tag if it is given none. */
export function splitReference(reference: string): { fromImage: string; tag: string } {
  const [named = '', digest] = reference.split('@');
  // A colon before the last slash is a registry's port.
  const [, name = named, tag] = /^(.*):([^:/]+)$/.exec(named) ?? [];
  return { fromImage: name, tag: digest ?? tag ?? 'latest' };
}
