import type { CurrentRecipe } from '../../builder/inputs.js';
import {
  isFailure,
  type KnownRecipe,
  type RunResult,
  type Usage,
  type WatchedPackage,
} from '../../builder/job.js';
import { describeLoss, type LibraryDependency } from '../../builder/libraries.js';
import type { RecipeState } from '../../git/fetch-recipe.js';
import type { AurState } from '../aur/aur-state.js';
import { mergeRequests, type Request, type TargetState, UNKNOWN_TARGET } from './target-state.js';

/** The wait before each retry after a transient error. After the last, the schedule takes over. */
const RETRY_WAITS_MS = [5, 20, 80, 300, 1200, 3600, 3600, 3600].map((seconds) => seconds * 1000);

/** What a run found out. */
export interface RunFindings {
  result: RunResult;
  /** The recipe as the remote had it, if the remote answered. */
  current?: CurrentRecipe;
  /** The newest metadata that the run had before its build. */
  recipe?: KnownRecipe;
  aur?: AurState;
  /** The lost libraries for which it was a rebuild. */
  lostLibraries: LibraryDependency[];
  /** The new versions of the watched packages for which it was a rebuild. */
  watched?: WatchedPackage[];
  triedFor?: string[];
}

export type TargetEvent =
  /** The server listed the target, for the first time or with other fields. */
  | { type: 'listed'; origin: string; schedule: string; paused: boolean }
  | { type: 'requested'; request: Request }
  | { type: 'cancelled' }
  /** A run began. One that `startsAfresh` does not count as a retry. */
  | { type: 'started'; startsAfresh: boolean }
  | ({ type: 'finished' } & RunFindings)
  /** The daemon is stopping, and the run got no result. */
  | { type: 'interrupted' }
  | { type: 'clock-jumped' };

/** In Unix milliseconds. */
export interface Times {
  now: number;
  /** The first time after `now` in the target's schedule. */
  nextScheduled(): number;
}

/** Whether a run may start once `dueAt` has come. */
export const mayStart = ({ running, paused, next }: TargetState): boolean =>
  !running && (!paused || next !== undefined);

/** The state of a target after an event. It has no side effects, and nothing else changes a state. */
export function transition(state: TargetState, event: TargetEvent, times: Times): TargetState {
  const { running, next } = state;
  const dueNow = Math.min(state.dueAt, times.now);
  switch (event.type) {
    case 'listed':
      return fitToClock(listed(state, event, times), times);
    case 'clock-jumped':
      return fitToClock(state, times);
    case 'requested':
      return { ...state, next: mergeRequests(next, event.request), dueAt: dueNow };
    case 'cancelled':
      return {
        ...state,
        running: running && { stopped: running.stopped ?? 'cancelled' },
        next: undefined,
        faults: 0,
        deferral: undefined,
        dueAt: times.nextScheduled(),
      };
    case 'started': {
      if (running) return state;
      const faults = event.startsAfresh ? 0 : state.faults;
      return { ...state, running: { request: next }, next: undefined, dueAt: dueNow, faults };
    }
    case 'interrupted':
      return { ...state, running: undefined, next: mergeRequests(running?.request, next) };
    case 'finished':
      // What a run found out about another recipe says nothing about this one.
      if (!running || running.stopped === 'edited') return { ...state, running: undefined };
      if (event.result.outcome === 'deferred') return defer(state, event.result, times);
      return scheduleNextRun(recordFindings(state, event, times.now), event.result, times);
  }
}

function listed(
  state: TargetState,
  { origin, schedule, paused }: Pick<TargetState, 'origin' | 'schedule' | 'paused'>,
  times: Times,
): TargetState {
  const keepsTime = state.dueAt <= times.now || state.schedule === schedule;
  const fields = { origin, schedule, paused, dueAt: keepsTime ? state.dueAt : times.nextScheduled() };
  if (origin === state.origin) return { ...state, ...fields };
  return {
    ...UNKNOWN_TARGET,
    ...fields,
    running: state.running && { stopped: 'edited' },
    next: mergeRequests(state.running?.request, state.next),
  };
}

/** After the clock was set back, the times that were noted under the old one may be years away. */
function fitToClock(state: TargetState, { now, nextScheduled }: Times): TargetState {
  const { record, succeededAt = 0 } = state;
  const isAskedFor = (state.next ?? state.running?.request) && state.faults === 0;
  return {
    ...state,
    dueAt: Math.min(state.dueAt, isAskedFor ? now : nextScheduled()),
    // A record from the future would seem newer than every survey of the distribution.
    ...(record && record.at > now && { record: { ...record, at: now } }),
    // The server would treat a success in the future as having ended every failure until then.
    ...(succeededAt > now && { succeededAt: undefined }),
  };
}

function recordFindings(state: TargetState, findings: RunFindings, now: number): TargetState {
  const { result, current } = findings;
  // If the new commit left the recipe's files unchanged, record it, so that the next check needs no clone.
  const atCurrentCommit = <T extends RecipeState>(known?: T): T | undefined =>
    known && known.fingerprint === current?.fingerprint ? { ...known, commit: current.commit } : known;
  const noted = {
    ...state,
    recipe: result.recipe ?? atCurrentCommit(findings.recipe ?? state.recipe),
    record: atCurrentCommit(state.record),
    lastOutcome: result.outcome,
    succeededAt: isFailure(result.outcome) ? state.succeededAt : now,
    missing: result.missing ?? [],
    triedFor: findings.triedFor?.length ? findings.triedFor : undefined,
    aur: findings.aur ?? state.aur,
    deferral: undefined,
    usual: usualAfter(state.usual, result),
  };
  if (!result.provenance) return noted;

  const scanned = result.provenance.needs;
  const needs = scanned ?? state.record?.needs ?? [];
  const tried = [...state.rebuiltFor, ...findings.lostLibraries.map(describeLoss)];
  // A rebuild that was skipped, as after a rollback, would be skipped again. So it counts as done.
  const known = [...(state.record?.watched ?? []), ...(findings.watched ?? [])];
  const watched =
    result.outcome === 'skipped' ? [...new Map(known.map((one) => [one.name, one])).values()] : [];
  return {
    ...noted,
    record: {
      ...(watched.length > 0 && { watched }),
      ...(!scanned && state.record?.unmet && { unmet: state.record.unmet }),
      ...result.provenance,
      needs,
      at: scanned ? now : (state.record?.at ?? now),
    },
    // If the container still had a lost library, its mirror lagged, and a later rebuild will do better.
    rebuiltFor: needs
      .filter(({ gone }) => gone || !scanned)
      .map(describeLoss)
      .filter((loss) => tried.includes(loss)),
  };
}

/**
 * A failed build may have ended early, so it changes no duration and lowers no peak. It gives the first figures
 * only if it ran out of time or memory. After a success, a lower peak is believed only by half, since a warm
 * cache may have spared that build its largest step.
 */
function usualAfter(usual: Usage | undefined, { usage, outcome }: RunResult): Usage | undefined {
  if (!usage) return usual;
  const failed = isFailure(outcome);
  if (!usual) return !failed || outcome === 'timed-out' || outcome === 'out-of-memory' ? usage : undefined;
  const [known, latest] = [usual.memory ?? 0, usage.memory ?? 0];
  const memory = Math.max(latest, failed ? known : Math.round((known + latest) / 2));
  return { seconds: failed ? usual.seconds : usage.seconds, ...(memory > 0 && { memory }) };
}

/** A deferred run is as if it had not begun: it uses up no retry, and its request still waits. */
function defer(state: TargetState, { message, retryAfter = 0 }: RunResult, { now }: Times): TargetState {
  const { running, next } = state;
  if (running?.stopped) return { ...state, running: undefined };
  const request = mergeRequests(running?.request, next);
  return { ...state, running: undefined, next: request, dueAt: now + retryAfter, deferral: message };
}

function scheduleNextRun(state: TargetState, { retryAfter }: RunResult, times: Times): TargetState {
  const { request, stopped } = state.running ?? {};
  const isTransient = retryAfter !== undefined && !stopped;
  const wait = isTransient ? RETRY_WAITS_MS[state.faults] : undefined;
  // Keep the request if a plain retry would not serve it: that neither forces a build nor runs while paused.
  const isUnserved = isTransient && (request?.forced || (state.paused && wait !== undefined));
  const retryAt = times.now + Math.max(wait ?? Number.POSITIVE_INFINITY, retryAfter ?? 0);
  return {
    ...state,
    running: undefined,
    next: mergeRequests(isUnserved ? request : undefined, state.next),
    // A forced request that has used up its retries keeps the count, so it is tried once at each scheduled time.
    faults: wait !== undefined || isUnserved ? state.faults + 1 : 0,
    // The run also serves any scheduled time that passed while it was under way.
    dueAt: state.next ? times.now : Math.min(times.nextScheduled(), retryAt),
  };
}
