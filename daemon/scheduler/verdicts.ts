import { nextTime } from '../../shared/cron/next-time.js';
import { isFailure } from '../build/job.js';
import type { Run, Verdict } from './entry.js';
import { causeOf } from './library-watch.js';

/** The waits before each retry after a passing fault. After the last, the schedule takes over. */
const RETRY_WAITS_MS = [5, 20, 80, 300, 1200, 3600, 3600, 3600].map((seconds) => seconds * 1000);

/** Writes what a run found into its state, and sets when the target is due next. */
export function applyVerdict(run: Run, verdict: Verdict, now: number): void {
  const { state } = run;
  const { provenance, recipe, retryAfter } = verdict;
  if (recipe) state.recipe = recipe;
  if (provenance) {
    const needs = provenance.needs ?? state.record?.needs ?? [];
    state.record = { ...provenance, needs, at: provenance.needs ? now : (state.record?.at ?? now) };
    state.mended = needs
      .map(causeOf)
      .filter((cause) => state.mended.includes(cause) || run.causes.includes(cause));
  }
  state.lastOutcome = verdict.outcome;
  if (!isFailure(verdict.outcome)) state.succeededAt = now;
  state.missing = verdict.missing ?? [];
  state.faults = retryAfter === undefined ? 0 : state.faults + 1;

  const wait = RETRY_WAITS_MS[state.faults - 1];
  // A time that passed while the run was under way is served by it.
  const next = nextTime(run.entry.expression, now);
  if (state.request !== run.request) {
    state.dueAt = now;
  } else if (wait === undefined) {
    state.dueAt = next;
    // No ordinary check would make up for a forced build, so it gets one more attempt at each time.
    if (retryAfter !== undefined && state.request?.forced) return;
    state.faults = 0;
    state.request = undefined;
  } else {
    state.dueAt = Math.min(next, now + Math.max(wait, retryAfter ?? 0));
    // Any other retry is an ordinary check, which needs no request unless the target is paused.
    if (!state.request?.forced && !run.entry.paused) state.request = undefined;
  }
}
