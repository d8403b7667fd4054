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

/** `engineCpus` caps the CPU limit, because the engine refuses one that is above what it has. */
export function containerOptions(spec: ContainerSpec, engineCpus: number): Docker.ContainerCreateOptions {
  const { memory, cpus, processes, openFiles } = spec.limits;
  return {
    name: spec.name,
    Image: spec.image,
    Entrypoint: spec.command,
    Cmd: [],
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
      NanoCpus: Math.round(Math.min(cpus, engineCpus) * 1e9),
      PidsLimit: processes || undefined,
      // Under Docker's own huge limit, fakeroot spends minutes closing descriptors.
      Ulimits: [{ Name: 'nofile', Soft: openFiles, Hard: openFiles }],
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
