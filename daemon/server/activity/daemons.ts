import {
  HEARTBEAT_SECONDS,
  type Heartbeat,
  type HeartbeatAnswer,
  type Standby,
  type TargetActivity,
} from '../../../shared/api/activity.js';
import type { DaemonStatus } from '../../../shared/api/status.js';
import type { Clock } from '../../../shared/util/clock.js';
import type { State } from '../store/state.js';
import { standbyFor } from './standby.js';

/** Three missed heartbeats, plus a few seconds for network delay. */
export const SILENT_AFTER_MS = (3 * HEARTBEAT_SECONDS + 5) * 1000;
const FORGOTTEN_AFTER_MS = 7 * 24 * 3_600_000;
const PHASE_ORDER = ['idle', 'checking', 'waiting', 'queued', 'running'];

interface DaemonRecord {
  heartbeat: Omit<Heartbeat, 'targets' | 'targets_id'> & { standby?: Standby[] };
  /** Unix milliseconds. */
  seenAt: number;
  targets: Map<string, TargetActivity>;
  /** Those of `targets` that are not idle. */
  busy: TargetActivity[];
  /** The sender's name for `targets`. It is not stored, since a part of the list is not either. */
  targetsId?: string;
}

export type ReportedActivity = Omit<TargetActivity, 'target_id' | 'arch'>;

const keyOf = (target: number, arch: string): string => `${target}/${arch}`;

const listOf = (targets: TargetActivity[]): Pick<DaemonRecord, 'targets' | 'busy'> => ({
  targets: new Map(targets.map((target) => [keyOf(target.target_id, target.arch), target])),
  busy: targets.filter(({ phase }) => phase !== 'idle'),
});

/** The latest heartbeat of each daemon and worker. */
export class Daemons {
  readonly #known = new Map<string, DaemonRecord>();
  readonly #state: State;
  readonly #clock: Clock;

  constructor(state: State, clock: Clock) {
    this.#state = state;
    this.#clock = clock;
    for (const row of state.all<{ id: string; seen_at: number; heartbeat: string }>(
      'SELECT * FROM daemons',
    )) {
      const { targets = [], ...heartbeat }: Heartbeat = JSON.parse(row.heartbeat);
      this.#known.set(row.id, { heartbeat, seenAt: row.seen_at, ...listOf(targets) });
    }
  }

  record(id: string, { targets, targets_id, ...sent }: Heartbeat): HeartbeatAnswer {
    const others = [...this.#known]
      .filter(([other, known]) => other !== id && this.#stateOf(known) === 'up')
      .map(([other, known]) => ({ id: other, heartbeat: known.heartbeat }));
    const standby = standbyFor({ id, heartbeat: sent }, others);
    const heartbeat = standby.length > 0 ? { ...sent, standby } : sent;
    const now = Math.floor(this.#clock.now());
    const list = targets ? { ...listOf(targets), targetsId: targets_id } : this.#known.get(id);
    const record: DaemonRecord = { ...(list ?? listOf([])), heartbeat, seenAt: now };
    this.#known.set(id, record);
    // Busy targets are stored, so that they still show after a restart. Idle ones can wait for a heartbeat.
    const stored = { ...heartbeat, targets: record.busy };
    this.#state.withoutSync(() => {
      this.#state.run('INSERT OR REPLACE INTO daemons VALUES (?, ?, ?)', id, now, JSON.stringify(stored));
      for (const [other, known] of this.#known) {
        const { name, role } = known.heartbeat;
        // A daemon gets a new id with a new data_dir, so drop the old record that has its name and role.
        const isReplaced =
          name === heartbeat.name && role === heartbeat.role && this.#stateOf(known) !== 'up';
        if (other === id || !(isReplaced || now - known.seenAt > FORGOTTEN_AFTER_MS)) continue;
        this.#known.delete(other);
        this.#state.run('DELETE FROM daemons WHERE id = ?', other);
      }
    });
    return { standby, targets_id: record.targetsId };
  }

  list(): DaemonStatus[] {
    return [...this.#known]
      .map(([id, known]) => {
        const { stopped: _stopped, ...heartbeat } = known.heartbeat;
        return { id, ...heartbeat, last_seen: Math.floor(known.seenAt / 1000), state: this.#stateOf(known) };
      })
      .sort((a, b) => a.role.localeCompare(b.role) || a.name.localeCompare(b.name));
  }

  /** Merges all daemons' reports of a target. A daemon that is not up contributes only `last_success`. */
  activityOf(target: number, arch: string): ReportedActivity {
    const all: ReportedActivity = { phase: 'idle', since: 0, worker: '', next_run: 0, last_success: 0 };
    for (const known of this.#known.values()) {
      const reported = known.targets.get(keyOf(target, arch));
      if (!reported) continue;
      all.last_success = Math.max(all.last_success, reported.last_success);
      if (this.#stateOf(known) !== 'up') continue;
      if (reported.next_run > 0)
        all.next_run = Math.min(all.next_run || reported.next_run, reported.next_run);
      if (PHASE_ORDER.indexOf(reported.phase) <= PHASE_ORDER.indexOf(all.phase)) continue;
      all.phase = reported.phase;
      all.since = reported.since;
      all.waits_for_memory = reported.waits_for_memory;
      all.usual_seconds = reported.usual_seconds;
      all.worker = reported.phase === 'running' ? reported.worker || known.heartbeat.name : '';
    }
    return all;
  }

  #stateOf({ heartbeat, seenAt }: DaemonRecord): DaemonStatus['state'] {
    if (heartbeat.stopped) return 'stopped';
    // The difference is negative if the clock was set back after the last heartbeat.
    return Math.abs(this.#clock.now() - seenAt) > SILENT_AFTER_MS ? 'silent' : 'up';
  }
}
