import type { Heartbeat, Standby } from '../../../shared/api/activity.js';

/** A daemon's id on this server, and its last heartbeat with the answer that it got. */
interface Daemon {
  id: string;
  heartbeat: Omit<Heartbeat, 'targets'> & { standby?: Standby[] };
}

/** A `vieter cron` that needs no emulation has this rank, and never stands by. */
const HIGHEST_RANK = 3;

function rankOf({ heartbeat }: Daemon, arch: string): number {
  const emulated = heartbeat.emulated?.find((one) => one.arch === arch);
  if (emulated) return emulated.no_emulator ? 0 : 1;
  return heartbeat.agent ? 2 : HIGHEST_RANK;
}

/** A daemon that builds nothing itself schedules every architecture, for workers. */
const schedules = ({ heartbeat: { role, archs, standby = [] } }: Daemon, arch: string): boolean =>
  role === 'cron' &&
  (archs.length === 0 || archs.includes(arch)) &&
  !standby.some((one) => one.arch === arch);

/** The id of a daemon whose token is for one repo ends in `@REPO`. */
const repoOf = ({ id }: Daemon): string | undefined => id.split(/@(.*)/)[1];

/**
 * The architectures that `daemon` must leave to one of `others`, which are up, since both would build the same
 * targets. Of two with the same rank, the one that already builds goes on.
 */
export function standbyFor(daemon: Daemon, others: Daemon[]): Standby[] {
  if (daemon.heartbeat.role !== 'cron') return [];
  const covering = others.filter((other) => [undefined, repoOf(daemon)].includes(repoOf(other)));
  return daemon.heartbeat.archs.flatMap((arch) => {
    const rank = rankOf(daemon, arch);
    const builder = covering.find((other) => schedules(other, arch) && rankOf(other, arch) >= rank);
    return builder && rank < HIGHEST_RANK ? [{ arch, builder: builder.heartbeat.name }] : [];
  });
}
