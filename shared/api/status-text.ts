import { plural } from '../util/text.js';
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

export const describePhase = ({ phase, worker }: Pick<TargetStatus, 'phase' | 'worker'>): string =>
  `${PHASE_TEXTS[phase]}${worker && ` on ${worker}`}`;

export const describeCapacity = ({ archs, slots }: DaemonStatus): string =>
  archs.length > 0 ? `${archs.join(', ')}, ${plural(slots, 'slot')}` : 'leaves builds to workers';

/** Why a build has not begun. */
export function describeWait({ phase, arch }: TargetStatus, daemons: DaemonStatus[]): string {
  const isServed = daemons.some(({ state, archs }) => state === 'up' && archs.includes(arch));
  return phase === 'queued' && !isServed ? `waiting for a worker for ${arch}` : PHASE_TEXTS[phase];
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
