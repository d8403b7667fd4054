import type { Phase } from '../../shared/api/activity.js';
import type { CronExpression } from '../../shared/cron/expression.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { BuildResult, JobTarget } from '../build/job.js';
import type { Request, TargetState } from './state.js';

/** A target as the scheduler holds it. */
export interface Entry {
  target: JobTarget;
  /** With any login that it has. */
  url: string;
  /** In one order for all targets, x86_64 first, so that no two architectures wait for each other. */
  archs: string[];
  paused: boolean;
  /** The schedule as the server gave it, valid or not. */
  ownSchedule: string;
  expression: CronExpression;
  log: Logger;
  state: TargetState;
  /** At most one, from the moment the target is due until its verdict. */
  run?: Run;
}

export type Verdict = Omit<BuildResult, 'outcome'> & { outcome: BuildResult['outcome'] | 'unchanged' };

export interface Run {
  entry: Entry;
  /** The entry's own, as they were when the run began. */
  target: JobTarget;
  url: string;
  state: TargetState;
  request: Request | undefined;
  controller: AbortController;
  phase: Phase;
  /** Its pass has settled what it waits for. */
  planned: boolean;
  /** Who runs it; empty for this process. */
  worker: string;
  /** When the phase began, on the clock for durations. */
  since: number;
  /** The lost libraries that its build is to mend. */
  causes: string[];
  done: Promise<Verdict>;
  /** Records the verdict and resolves `done`. */
  finish(verdict: Verdict): void;
}

export const labelOf = ({ name, id }: JobTarget): string => `${name} #${id}`;
