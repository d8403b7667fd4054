import type { State } from './state.js';

/** How a target's builds for one architecture have gone. It outlives their logs. */
export interface BuildHealth {
  target_id: number;
  arch: string;
  /** These three are of the last build that was not cancelled. `log_id` is 0 once its log is gone. */
  log_id: number;
  outcome: string;
  ended: number;
  /** In a row, up to and with that build. */
  failures: number;
  /** The same, before it. */
  failures_before: number;
  failing_since: number;
  last_success: number;
  /** That of the last good build. */
  version: string;
}

const SELECT = `SELECT target_id, arch, outcome, ended, failures, failures_before, failing_since, last_success,
  version, coalesce((SELECT id FROM logs WHERE id = log_id), 0) AS log_id FROM standings`;

/** A trigger keeps these in step with each new log, however that arrives. */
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

  /** For a target that was found up to date, which leaves no log. */
  markRecovered({ target_id, arch }: BuildHealth, time: number): void {
    this.#state.run(
      `UPDATE standings SET outcome = 'skipped', log_id = 0, ended = :time, last_success = :time,
         failures_before = failures, failures = 0, failing_since = 0
       WHERE target_id = :target_id AND arch = :arch`,
      { target_id, arch, time },
    );
  }
}
