import type { TargetActivity } from '../../shared/api/activity.js';
import type { Clock } from '../../shared/util/clock.js';
import type { Entry } from './entry.js';

const seconds = (milliseconds: number): number => Math.floor(milliseconds / 1000);

/** An entry as operators see it. */
export function activityOf(
  { target, run, paused, state }: Entry,
  arch: string,
  clock: Clock,
): TargetActivity {
  return {
    target_id: target.id,
    arch,
    phase: run?.phase ?? 'idle',
    since: run ? seconds(clock.now() - (clock.elapsed() - run.since)) : 0,
    worker: run?.worker ?? '',
    next_run: paused ? 0 : seconds(state.dueAt),
    last_success: seconds(state.succeededAt ?? 0),
  };
}
