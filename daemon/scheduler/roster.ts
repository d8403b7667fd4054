import type { Target } from '../../shared/api/types.js';
import { type CronExpression, parseCron } from '../../shared/cron/expression.js';
import { nextTime } from '../../shared/cron/next-time.js';
import { messageOf } from '../../shared/errors.js';
import type { Logger } from '../../shared/logging/logger.js';
import type { Clock } from '../../shared/util/clock.js';
import { formatLocalTime } from '../../shared/util/local-time.js';
import { BuildFailure } from '../build/failure.js';
import { jobTargetOf, originOf } from '../build/job.js';
import { logFor } from '../build/target-log.js';
import type { Entry } from './entry.js';
import type { TargetState } from './state.js';
import type { StateStore } from './state-store.js';

export interface RosterContext {
  arch: string;
  globalSchedule: string;
  store: StateStore;
  clock: Clock;
  log: Logger;
}

/** The targets of one architecture, each with its schedule and saved state. */
export class Roster {
  readonly entries = new Map<number, Entry>();
  readonly #context: RosterContext;
  /** Thousands of targets share a few schedules. */
  readonly #expressions = new Map<string, CronExpression>();
  /** For each package name, the entries that have waited for it. Stale members are weeded on use. */
  readonly #interested = new Map<string, Set<Entry>>();
  #loaded = false;

  constructor(context: RosterContext) {
    this.#context = context;
  }

  /** Takes over the server's whole list. What was due stays due. */
  update(all: Target[]): void {
    const { arch, store } = this.#context;
    const targets = all.filter((target) => target.arch.some(({ value }) => value === arch));
    const ids = new Set(targets.map(({ id }) => id));
    for (const [id, entry] of this.entries) {
      if (ids.has(id)) continue;
      this.entries.delete(id);
      store.remove(this.#key(id));
      entry.log.info('No longer a target');
      entry.run?.controller.abort(new BuildFailure('cancelled', 'The target was removed.'));
    }
    for (const target of targets) this.#take(target);

    if (this.#loaded) return;
    this.#loaded = true;
    const current = new Set([...ids].map((id) => this.#key(id)));
    for (const key of store.keys()) {
      if (key.startsWith(this.#key('')) && !current.has(key)) store.remove(key);
    }
  }

  has(entry: Entry): boolean {
    return this.entries.get(entry.target.id) === entry;
  }

  save(entry: Entry): void {
    if (!this.has(entry)) return;
    this.#context.store.put(this.#key(entry.target.id), entry.state);
    this.#index(entry);
  }

  /** The entries that need a library of one of these packages, or could not find one of them. */
  interestedIn(names: string[]): Entry[] {
    const found = new Set<Entry>();
    for (const name of names) {
      const entries = this.#interested.get(name);
      for (const entry of entries ?? []) {
        if (this.has(entry) && interestsOf(entry.state).includes(name)) found.add(entry);
        else entries?.delete(entry);
      }
    }
    return [...found];
  }

  /** After the clock was set back, the times that were noted under the old one may be years away. */
  pullBack(entry: Entry): void {
    const { state, expression } = entry;
    const now = this.#context.clock.now();
    state.dueAt = Math.min(state.dueAt, nextTime(expression, now));
    if (state.request && state.faults === 0) state.dueAt = Math.min(state.dueAt, now);
    // No survey of the distribution would count as later than the build.
    if (state.record) state.record.at = Math.min(state.record.at, now);
    // The server would take a success in the future for the end of any failure before then.
    if ((state.succeededAt ?? 0) > now) state.succeededAt = undefined;
  }

  #take(given: Target): void {
    const { arch, store, clock } = this.#context;
    const target = jobTargetOf(given);
    const origin = originOf(target);
    const known = this.entries.get(given.id);
    const details = {
      target,
      url: given.url,
      archs: given.arch
        .map(({ value }) => value)
        .sort()
        .reverse(),
      paused: given.paused ?? false,
    };
    if (known?.state.origin === origin && known.ownSchedule === given.schedule) {
      Object.assign(known, details);
      return;
    }

    const log = logFor(this.#context.log, target, arch);
    const [schedule, expression] = this.#scheduleOf(given, log);
    const now = clock.now();
    const before = known?.state ?? store.get<TargetState>(this.#key(given.id));
    const keepsTime = before && (before.dueAt <= now || before.schedule === schedule);
    const dueAt = keepsTime ? before.dueAt : nextTime(expression, now);
    const state: TargetState =
      before?.origin === origin
        ? Object.assign(before, { schedule, dueAt })
        : { origin, schedule, dueAt, request: before?.request, faults: 0, mended: [], missing: [] };

    const fresh = { ...details, ownSchedule: given.schedule, expression, log, state };
    const entry: Entry = known ? Object.assign(known, fresh) : fresh;
    this.entries.set(given.id, entry);
    this.pullBack(entry);
    if (state === before && keepsTime && !known) this.#index(entry);
    else this.save(entry);

    if (entry.run && entry.run.state !== state) {
      entry.run.controller.abort(
        new BuildFailure('cancelled', 'The target was edited, so its build starts again.'),
      );
    }
    const when = state.dueAt <= now ? 'now' : `at ${formatLocalTime(state.dueAt)}`;
    log[this.#loaded ? 'info' : 'debug'](
      `${known ? 'Edited' : 'Scheduled'}: "${schedule}", next due ${when}`,
    );
  }

  #scheduleOf(target: Target, log: Logger): [string, CronExpression] {
    const parse = (text: string): [string, CronExpression] => {
      const expression = this.#expressions.get(text) ?? parseCron(text);
      this.#expressions.set(text, expression);
      return [text, expression];
    };
    try {
      if (target.schedule.trim() !== '') return parse(target.schedule);
    } catch (error) {
      log.error(
        `Using global_schedule, since the schedule "${target.schedule}" is invalid. ${messageOf(error)}`,
      );
    }
    return parse(this.#context.globalSchedule);
  }

  #index(entry: Entry): void {
    for (const name of interestsOf(entry.state)) {
      this.#interested.set(name, (this.#interested.get(name) ?? new Set<Entry>()).add(entry));
    }
  }

  #key(id: number | ''): string {
    return `target/${this.#context.arch}/${id}`;
  }
}

function interestsOf({ record, missing }: TargetState): string[] {
  return [
    ...(record?.needs ?? []).filter(({ repo }) => repo !== '').map(({ provider }) => provider),
    ...missing,
  ];
}
