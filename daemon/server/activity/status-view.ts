import type { DaemonStatus, FarmStatus, TargetPhase, TargetStatus } from '../../../shared/api/status.js';
import { targetName } from '../../../shared/api/target-name.js';
import type { Target } from '../../../shared/api/types.js';
import type { Clock } from '../../../shared/util/clock.js';
import { quote } from '../../../shared/util/text.js';
import { HttpError } from '../http/http-error.js';
import type { ReviewStore } from '../review/review-store.js';
import type { StagedBuilds } from '../staging/staged-builds.js';
import type { AurNotices } from '../store/aur-notices.js';
import type { BuildHealthStore } from '../store/build-health.js';
import type { Jobs } from '../store/jobs.js';
import type { Logs } from '../store/logs.js';
import { EVERY_ROW } from '../store/state.js';
import type { Targets } from '../store/targets.js';
import type { Stores } from '../stores.js';
import type { Daemons, ReportedActivity } from './daemons.js';

const NEVER_BUILT = {
  version: '',
  outcome: '',
  log_id: 0,
  ended: 0,
  failures: 0,
  failing_since: 0,
  last_success: 0,
};
const NEAREST_FIRST: TargetPhase[] = ['running', 'queued', 'waiting', 'checking', 'requested', 'idle'];

/** Combines the daemons' heartbeats, the queued requests and the build health into the farm's status. */
export class StatusView {
  readonly #targets: Targets;
  readonly #jobs: Jobs;
  readonly #aurNotices: AurNotices;
  readonly #logs: Logs;
  readonly #stagedBuilds: StagedBuilds;
  readonly #reviews: ReviewStore;
  readonly #daemons: Daemons;
  readonly #healthStore: BuildHealthStore;
  readonly #clock: Clock;

  constructor(
    { targets, jobs, logs, stagedBuilds, aurNotices, reviews }: Stores,
    daemons: Daemons,
    healthStore: BuildHealthStore,
    clock: Clock,
  ) {
    this.#targets = targets;
    this.#jobs = jobs;
    this.#aurNotices = aurNotices;
    this.#logs = logs;
    this.#stagedBuilds = stagedBuilds;
    this.#reviews = reviews;
    this.#daemons = daemons;
    this.#healthStore = healthStore;
    this.#clock = clock;
  }

  /** Unix seconds. */
  now(): number {
    return Math.floor(this.#clock.now() / 1000);
  }

  status(): FarmStatus {
    const all = this.#targets.list({}, EVERY_ROW);
    return {
      now: this.now(),
      daemons: this.#daemons.list(),
      targets: this.statusOfAll(all),
    };
  }

  daemons(): DaemonStatus[] {
    return this.#daemons.list();
  }

  statusOfAll(targets: Target[]): TargetStatus[] {
    return targets.flatMap((target) => this.statusOf(target));
  }

  /** Gives a row for each of the target's architectures. */
  statusOf(target: Target): TargetStatus[] {
    const { id: target_id, repo, paused = false } = target;
    const name = targetName(target);
    return target.arch.map(({ value: arch }) => {
      const activity = this.activity(target_id, arch);
      const health = this.#healthStore.find(target_id, arch) ?? NEVER_BUILT;
      const { version, outcome, log_id, failures } = health;
      // Each field is named, because spreading objects here doubles the time that a large farm's status takes.
      return {
        target_id,
        name,
        repo,
        arch,
        paused,
        phase: activity.phase,
        since: activity.since,
        worker: activity.worker,
        waits_for_memory: activity.waits_for_memory,
        usual_seconds: activity.usual_seconds,
        next_run: paused ? 0 : activity.next_run,
        last_success: Math.max(activity.last_success, health.last_success),
        aur_notice: this.#aurNotices.find(target_id, arch),
        diagnosis: failures > 0 ? this.#logs.diagnosisOf(log_id) : undefined,
        version,
        log_id,
        ended: health.ended,
        failures,
        failing_since: health.failing_since,
        outcome:
          outcome === 'staged'
            ? this.#stagedBuilds.fateOf(target_id, arch, version)
            : this.#orHeld(target_id, outcome, failures),
      };
    });
  }

  /** A scheduled run that only finds a change to hold sends no log, so the reviews say whether a target is held. */
  #orHeld(target: number, outcome: string, failures: number): string {
    if (failures === 0 && this.#reviews.waiting(target).length > 0) return 'held';
    return outcome === 'held' ? 'skipped' : outcome;
  }

  activity(target: number, arch: string): Omit<ReportedActivity, 'phase'> & { phase: TargetPhase } {
    const reported = this.#daemons.activityOf(target, arch);
    const isRequested = reported.phase === 'idle' && this.#jobs.has(target, arch);
    return isRequested ? { ...reported, phase: 'requested' } : reported;
  }

  /** Returns `wanted` or, if that is empty, the architecture whose build is furthest along. */
  archToFollow(target: Target, wanted: string): string {
    const [best] = this.statusOf(target)
      .filter(({ arch }) => wanted === '' || arch === wanted)
      .sort((a, b) => NEAREST_FIRST.indexOf(a.phase) - NEAREST_FIRST.indexOf(b.phase) || b.ended - a.ended);
    if (best) return best.arch;
    const which = wanted ? quote(wanted) : 'any architecture';
    throw new HttpError(400, `Target ${target.id} is not built for ${which}.`);
  }
}
