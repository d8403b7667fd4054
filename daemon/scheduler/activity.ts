import type { TargetActivity } from '../../shared/api/activity.js';
import type { ArchContext } from './context.js';
import type { Run } from './run.js';
import type { ScheduledTarget } from './state/target-registry.js';

const seconds = (milliseconds = 0): number => Math.floor(milliseconds / 1000);

/** What the daemon's heartbeat says of a target. */
export function activityOf(
  { target, state }: ScheduledTarget,
  run: Run | undefined,
  { arch, clock }: ArchContext,
): TargetActivity {
  return {
    target_id: target.id,
    arch,
    phase: run?.phase ?? 'idle',
    since: seconds(run && clock.now() - (clock.elapsed() - run.since)),
    worker: run?.worker ?? '',
    waits_for_memory: run?.waitsForMemory,
    usual_seconds: run?.phase === 'running' ? state.usual?.seconds : undefined,
    next_run: state.paused ? 0 : seconds(state.dueAt),
    last_success: seconds(state.succeededAt),
  };
}
