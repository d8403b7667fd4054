import type { Heartbeat, Phase, Standby, TargetActivity } from './activity.js';
import type { AurNotice } from './aur-notice.js';
import type { Diagnosis } from './diagnosis.js';
import type { ListedReview } from './reviews.js';
import type { StagingList } from './staging.js';
import type { LogRecord } from './types.js';

// The status that our server reports. Times are Unix seconds, and 0 means never.

export interface DaemonStatus extends Omit<Heartbeat, 'stopped' | 'targets' | 'targets_id'> {
  id: string;
  last_seen: number;
  standby?: Standby[];
  /** A `silent` daemon missed its heartbeats without announcing a shutdown. */
  state: 'up' | 'stopped' | 'silent';
}

/** `requested` is a build that waits on the server for a daemon to take it. */
export type TargetPhase = Phase | 'requested' | 'idle';

/** One architecture of one target. */
export interface TargetStatus extends Pick<TargetActivity, 'waits_for_memory' | 'usual_seconds'> {
  target_id: number;
  name: string;
  repo: string;
  arch: string;
  paused: boolean;
  phase: TargetPhase;
  since: number;
  /** The name of the worker or daemon that runs it. */
  worker: string;
  next_run: number;
  last_success: number;
  /** The version of the last successful build. */
  version: string;
  /** This and the next two describe the last build that was not cancelled. It is empty if there is none. */
  outcome: string;
  log_id: number;
  ended: number;
  /** How many builds in a row have failed. */
  failures: number;
  failing_since: number;
  aur_notice?: AurNotice;
  /** Why the last build failed, for as long as its log is kept. */
  diagnosis?: Diagnosis;
}

/** The answer of `GET /api/v1/status`. */
export interface FarmStatus {
  now: number;
  daemons: DaemonStatus[];
  targets: TargetStatus[];
  /** Older servers do not send it. */
  staging?: StagingList;
  /** The changes to recipes that are held or maturing. Older servers do not send it. */
  reviews?: ListedReview[];
}

/** The answer of `GET /api/v1/targets/:id/output`. */
export interface OutputAnswer {
  /** Pass it to the next request. It stays valid when the server restarts. */
  cursor: string;
  arch: string;
  phase: TargetPhase;
  worker: string;
  /** The next bytes, in Base64. */
  output: string;
  /** How many bytes before `output` were skipped, because the server no longer has them. */
  missed: number;
  /** The output starts anew, since another attempt took over. */
  restarted: boolean;
  /** Set when the build is over, and all its output has been given. */
  log?: LogRecord;
}

/** Falls back on the exit code, which is all that Vieter's own daemon sends. */
export function outcomeOf({ outcome, exit_code }: Pick<LogRecord, 'outcome' | 'exit_code'>): string {
  return outcome || (exit_code === 0 ? 'passed' : 'failed');
}

type StatusGroups = Record<'running' | 'queued' | 'failing' | 'next', TargetStatus[]>;

export function summarize({ targets }: FarmStatus): StatusGroups {
  const oldestFirst = targets.toSorted((a, b) => a.since - b.since);
  const failing = targets.filter(({ failures }) => failures > 0);
  const scheduled = targets.filter(({ phase, next_run }) => phase === 'idle' && next_run > 0);
  return {
    running: oldestFirst.filter(({ phase }) => phase === 'running'),
    queued: oldestFirst.filter(({ phase }) => phase !== 'running' && phase !== 'idle'),
    failing: failing.sort((a, b) => b.failing_since - a.failing_since),
    next: scheduled.sort((a, b) => a.next_run - b.next_run),
  };
}

/** The notices about AUR targets, each once, however many architectures have it. */
export function aurNoticesIn({ targets }: FarmStatus): (TargetStatus & { aur_notice: AurNotice })[] {
  const noticed = targets.flatMap(({ aur_notice, ...rest }) => (aur_notice ? { ...rest, aur_notice } : []));
  return [...new Map(noticed.map((one) => [`${one.target_id} ${one.aur_notice.kind}`, one])).values()];
}
