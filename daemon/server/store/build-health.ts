import type { State } from './state.js';

/** A summary of a target's builds for one architecture. It stays when their logs are removed. */
export interface BuildHealth {
  target_id: number;
  arch: string;
  /**
   * This and the next two describe the last build that was not cancelled. It is 0 once that log is removed.
   */
  log_id: number;
  outcome: string;
  ended: number;
  /** The number of consecutive failures, including that build. */
  failures: number;
  /** The number of consecutive failures before that build. */
  failures_before: number;
  failing_since: number;
  last_success: number;
  /** The version of the last successful build. */
  version: string;
}

const SELECT = `SELECT target_id, arch, outcome, ended, failures, failures_before, failing_since, last_success,
  version, coalesce((SELECT id FROM logs WHERE id = log_id), 0) AS log_id FROM standings`;

/** The table `standings`, which an SQL trigger updates for each new log. */
export class BuildHealthStore {
  readonly #state: State;

  constructor(state: State) {
    this.#state = state;
  }

  find(target: number, arch: string): BuildHealth | undefined {
    return this.#state.get(`${SELECT} WHERE target_id = ? AND arch = ?`, target, arch);
  }

  failing(): BuildHealth[] {
    return this.#state.all(`${SELECT} WHERE failures > 0`);
  }

  /**
   * Records that a failing target was found up to date. No log is uploaded then, so the trigger can't do it.
   */
  markRecovered({ target_id, arch }: BuildHealth, time: number): void {
    this.#state.run(
      `UPDATE standings SET outcome = 'skipped', log_id = 0, ended = :time, last_success = :time,
         failures_before = failures, failures = 0, failing_since = 0
       WHERE target_id = :target_id AND arch = :arch`,
      { target_id, arch, time },
    );
  }
}
