import { plural } from '../util/text.js';
import type { Readiness } from './activity.js';
import type { DaemonStatus, TargetPhase, TargetStatus } from './status.js';

// The farm's status in words, for the command line and the pages alike.

const PHASE_TEXTS: Record<TargetPhase, string> = {
  idle: 'not building',
  requested: 'waiting for a daemon',
  checking: 'checking for changes',
  waiting: 'waiting for its dependencies',
  queued: 'waiting for a free slot',
  running: 'building',
};

const MEMORY_TEXT = 'waiting for memory that other builds use';

export const describePhase = (status: Pick<TargetStatus, 'phase' | 'worker' | 'waits_for_memory'>): string =>
  status.waits_for_memory
    ? MEMORY_TEXT
    : `${PHASE_TEXTS[status.phase]}${status.worker && ` on ${status.worker}`}`;

/** How long a build has been running, against how long it usually takes. */
export const describeRunTime = (
  { since, usual_seconds }: Pick<TargetStatus, 'since' | 'usual_seconds'>,
  now: number,
): string => `for ${formatSpan(now - since)}${usual_seconds ? `, usually ${formatSpan(usual_seconds)}` : ''}`;

const READINESS_TEXTS: Record<Readiness, string> = {
  starting: 'is making its builder image',
  ready: '',
  failing: 'takes no jobs (see its log)',
};

const lacksEmulator = ({ emulated = [] }: DaemonStatus, arch: string): boolean =>
  emulated.some((one) => one.arch === arch && one.no_emulator);

function describeArch(daemon: DaemonStatus, arch: string): string {
  if (lacksEmulator(daemon, arch)) return `${arch} (no emulator)`;
  return daemon.emulated?.some((one) => one.arch === arch) ? `${arch} (emulated)` : arch;
}

export function describeCapacity(daemon: DaemonStatus): string {
  const { archs, slots, state, readiness = 'ready', standby = [] } = daemon;
  if (archs.length === 0) return 'leaves builds to workers';
  const notes = [
    READINESS_TEXTS[readiness],
    ...standby.map(({ arch, builder }) => `stands by while ${builder} builds ${arch}`),
  ];
  return [
    ...archs.map((arch) => describeArch(daemon, arch)),
    plural(slots, 'slot'),
    ...(state === 'up' ? notes : []),
  ]
    .filter(Boolean)
    .join(', ');
}

/** Why a build has not begun. */
export function describeWait(
  { phase, arch, waits_for_memory }: TargetStatus,
  daemons: DaemonStatus[],
): string {
  if (waits_for_memory) return MEMORY_TEXT;
  const listing = daemons.filter(({ state, archs }) => state === 'up' && archs.includes(arch));
  const builders = listing.filter((daemon) => !lacksEmulator(daemon, arch));
  if (phase === 'queued' && listing[0] && builders.length === 0)
    return `waiting for an emulator for ${arch} (run \`vieter doctor\` on ${listing[0].name})`;
  if (phase !== 'queued' || builders.some(({ readiness = 'ready' }) => readiness === 'ready'))
    return PHASE_TEXTS[phase];
  const worker = builders.find(({ readiness }) => readiness === 'starting') ?? builders[0];
  if (!worker?.readiness) return `waiting for a worker for ${arch}`;
  return `waiting for ${worker.name}, which ${READINESS_TEXTS[worker.readiness]}`;
}

/** A span of seconds, in the one unit that suits it. */
export function formatSpan(seconds: number): string {
  if (seconds < 90) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  return seconds < 48 * 3600 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

export const formatAgo = (time: number, now: number): string => `${formatSpan(now - time)} ago`;
export const formatAhead = (time: number, now: number): string =>
  time > now ? `in ${formatSpan(time - now)}` : 'due';
