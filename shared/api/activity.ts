import type { QueuedJob } from './types.js';

// What daemons and our server tell each other beyond Vieter's API. Times are Unix seconds.

/** The answer of `GET /api/v1/jobs/changes?cursor=…&wait=SECONDS`, which comes as soon as there is news. */
export interface JobChanges {
  /** Pass it to the next request. With none, or one from before a restart, the answer comes at once. */
  cursor: string;
  /** Differs whenever the list of targets does, and after a restart. */
  targets: string;
  /** Differs whenever what is staged does. Older servers do not send it. */
  staging?: string;
  /** Every request that no daemon has acknowledged, for all architectures. */
  jobs: QueuedJob[];
  /** The cancels that were asked for since the cursor. An empty `arch` means all. */
  cancels: { target_id: number; arch: string }[];
}

/** A target is `waiting` for its dependencies, and `queued` for a free slot or a worker. */
export type Phase = 'checking' | 'waiting' | 'queued' | 'running';

export interface TargetActivity {
  target_id: number;
  arch: string;
  phase: Phase | 'idle';
  /** When the phase began, or 0 while idle. */
  since: number;
  /** The name of the worker that runs it, or empty for the daemon itself. */
  worker: string;
  /** True if it is `queued` until other builds leave it enough memory. */
  waits_for_memory?: boolean;
  /** How long its last build took. It is set only while it is `running`. */
  usual_seconds?: number;
  /** 0 while paused. */
  next_run: number;
  /** The last time that it was published, or found up to date; or 0. */
  last_success: number;
}

export const HEARTBEAT_SECONDS = 30;

/**
 * Whether a worker takes jobs. Jobs wait for one that is `starting`, which includes making its first builder
 * image. One that is `failing` can't use its engine, the server or Redis.
 */
export type Readiness = 'starting' | 'ready' | 'failing';

/** An architecture that is not that of the engine's processor. */
export interface EmulatedArch {
  arch: string;
  /** The engine can't run it, so its builds wait. */
  no_emulator: boolean;
}

/** The JSON body of `PUT /api/v1/daemons/:id`, sent every HEARTBEAT_SECONDS and on each change. */
export interface Heartbeat {
  name: string;
  role: 'cron' | 'worker';
  version: string;
  /** What it can build itself, which is nothing for a daemon that leaves that to workers. */
  archs: string[];
  /** Those of `archs` that need emulation. Absent if none does. */
  emulated?: EmulatedArch[];
  /** How many builds it runs at once. */
  slots: number;
  /** 0 if it has no builder image. */
  image_made_at: number;
  /** Only workers send it, and older ones do not. */
  readiness?: Readiness;
  /** True from `vieter agent`, which stands by while another daemon builds its architecture. */
  agent?: boolean;
  /** True in the last heartbeat before the process exits. */
  stopped: boolean;
  /** Every target that it schedules. Empty for a worker. It is left out if the server has it already. */
  targets?: TargetActivity[];
  /** Names the list in `targets`. Older daemons do not send it, and always send the list. */
  targets_id?: string;
}

/** An architecture that a daemon leaves to another one, whose name is `builder`. */
export interface Standby {
  arch: string;
  builder: string;
}

/** The answer to a heartbeat. Older servers give an empty text. */
export interface HeartbeatAnswer {
  standby: Standby[];
  /** Names the sender's list of targets that the server has. It has none after a restart. */
  targets_id?: string;
}

/**
 * The query of `PUT /api/v1/live/:build`, whose body is more of a running build's output. A request may
 * repeat bytes, or skip some that the sender could not keep. It is empty now and then, as a keep-alive.
 */
export interface LiveChunk {
  target: number;
  arch: string;
  /** Where in the output the body starts. */
  offset: number;
  /** The output has ended. The finished log, if there is one, is uploaded under the same `build`. */
  end: boolean;
}
