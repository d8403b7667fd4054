import { isDeepStrictEqual } from 'node:util';
import type { Target } from '../../../shared/api/types.js';
import { type CronExpression, parseCron } from '../../../shared/cron/expression.js';
import { nextTime } from '../../../shared/cron/next-time.js';
import { messageOf } from '../../../shared/errors.js';
import type { Logger } from '../../../shared/logging/logger.js';
import { nameIn } from '../../../shared/pacman/dependency.js';
import { isReviewed } from '../../../shared/review/settings.js';
import type { Clock } from '../../../shared/util/clock.js';
import { formatLocalTime } from '../../../shared/util/local-time.js';
import { originOf } from '../../builder/inputs.js';
import { type JobTarget, jobTargetOf } from '../../builder/job.js';
import { logFor } from '../../builder/log/target-log.js';
import type { StateStore } from './state-store.js';
import { fromStored, type StoredState, type TargetState, toStored, UNKNOWN_TARGET } from './target-state.js';
import { type TargetEvent, transition } from './transition.js';
import { UsedVersions } from './used-versions.js';

/** A snapshot of a target and its state. Ask the registry again for a later one. */
export type ScheduledTarget = Readonly<{
  target: JobTarget;
  /** Unlike the URL in `target`, this one has its login. */
  url: string;
  archs: string[];
  /** Only its approved recipe may run. */
  isReviewed: boolean;
  /** The schedule as the server gave it, valid or not. */
  ownSchedule: string;
  log: Logger;
  state: TargetState;
}>;

export interface RegistryContext {
  arch: string;
  config: { global_schedule: string };
  store: StateStore;
  clock: Clock;
  log: Logger;
}

/** Holds the targets of one architecture, applies events to their states, and saves those. */
export class TargetRegistry {
  readonly usedVersions: UsedVersions;
  readonly #context: RegistryContext;
  readonly #targets = new Map<number, ScheduledTarget>();
  /** Thousands of targets share a few schedules, so each is parsed once. */
  readonly #expressions = new Map<string, CronExpression>();
  /** For each package name, the ids of the targets that watch it, or once did. */
  readonly #watchers = new Map<string, Set<number>>();
  #repos = new Set<string>();
  #loaded = false;

  constructor(context: RegistryContext) {
    this.#context = context;
    this.usedVersions = new UsedVersions(context.store, context.arch);
  }

  get(id: number): ScheduledTarget | undefined {
    return this.#targets.get(id);
  }

  all(): ScheduledTarget[] {
    return [...this.#targets.values()];
  }

  repos(): Set<string> {
    return this.#repos;
  }

  /** The targets that link against one of these packages, watch it, need some version of it, or could not find it. */
  watching(names: string[]): ScheduledTarget[] {
    const ids = new Set(names.flatMap((name) => [...(this.#watchers.get(name) ?? [])]));
    return [...ids]
      .flatMap((id) => this.#targets.get(id) ?? [])
      .filter(({ state }) => packagesWatchedBy(state).some((name) => names.includes(name)));
  }

  /** Returns the target as the event leaves it, or undefined if there is no such target. */
  apply(id: number, event: TargetEvent): ScheduledTarget | undefined {
    const before = this.#targets.get(id);
    return before && this.#advance(before, event);
  }

  /** Takes over the server's whole list. What was due stays due. */
  replaceAll(all: Target[]): void {
    const { arch, store } = this.#context;
    const targets = all.filter((target) => target.arch.some(({ value }) => value === arch));
    const keys = new Set(targets.map(({ id }) => this.#key(id)));
    for (const [id, { log }] of this.#targets) {
      if (keys.has(this.#key(id))) continue;
      this.#targets.delete(id);
      store.remove(this.#key(id));
      log.info('No longer a target');
    }
    for (const target of targets) this.#take(target);
    this.#repos = new Set(targets.map(({ repo }) => repo));

    if (this.#loaded) return;
    this.#loaded = true;
    // These targets were removed while the daemon was down.
    for (const key of store.keys()) {
      if (key.startsWith(this.#key('')) && !keys.has(key)) store.remove(key);
    }
  }

  #take(given: Target): void {
    const { arch, store, clock } = this.#context;
    const known = this.#targets.get(given.id);
    const target = jobTargetOf(given);
    const [origin, paused] = [originOf(target), given.paused ?? false];
    const fields = {
      target,
      url: given.url,
      isReviewed: isReviewed(given),
      archs: given.arch.map(({ value }) => value),
    };
    if (known?.state.origin === origin && known.ownSchedule === given.schedule) {
      this.#targets.set(given.id, { ...known, ...fields });
      const { schedule } = known.state;
      if (known.state.paused !== paused) this.apply(given.id, { type: 'listed', origin, schedule, paused });
      return;
    }

    const log = logFor(this.#context.log, target, arch);
    const schedule = this.#validSchedule(given.schedule, log);
    const stored = known ? undefined : store.get<StoredState>(this.#key(given.id));
    const state = known?.state ?? (stored ? fromStored(stored) : UNKNOWN_TARGET);
    const { dueAt } = this.#advance(
      { ...fields, ownSchedule: given.schedule, log, state },
      { type: 'listed', origin, schedule, paused },
    ).state;
    const when = dueAt <= clock.now() ? 'now' : `at ${formatLocalTime(dueAt)}`;
    log[this.#loaded ? 'info' : 'debug'](
      `${known ? 'Edited' : 'Scheduled'}: "${schedule}", next due ${when}`,
    );
  }

  #advance(before: ScheduledTarget, event: TargetEvent): ScheduledTarget {
    const { id } = before.target;
    const now = this.#context.clock.now();
    const { schedule } = event.type === 'listed' ? event : before.state;
    const nextScheduled = (): number => nextTime(this.#parse(schedule), now);
    const after = { ...before, state: transition(before.state, event, { now, nextScheduled }) };
    this.#targets.set(id, after);

    // The earlier record is noted too, since it may be from a version that kept no such list.
    if (after.state.record?.packages !== before.state.record?.packages && event.type === 'finished') {
      for (const { record } of [before.state, after.state])
        if (record) this.usedVersions.note(after.target, record);
    }
    const stored = toStored(after.state);
    if (!isDeepStrictEqual(stored, toStored(before.state))) this.#context.store.put(this.#key(id), stored);
    for (const name of packagesWatchedBy(after.state))
      this.#watchers.set(name, (this.#watchers.get(name) ?? new Set<number>()).add(id));
    return after;
  }

  #validSchedule(own: string, log: Logger): string {
    try {
      if (own.trim() !== '' && this.#parse(own)) return own;
    } catch (error) {
      log.error(`Using global_schedule, since the schedule "${own}" is invalid. ${messageOf(error)}`);
    }
    return this.#context.config.global_schedule;
  }

  #parse(schedule: string): CronExpression {
    const expression = this.#expressions.get(schedule) ?? parseCron(schedule);
    this.#expressions.set(schedule, expression);
    return expression;
  }

  #key(id: number | ''): string {
    return `target/${this.#context.arch}/${id}`;
  }
}

function packagesWatchedBy({ record, recipe, missing }: TargetState): string[] {
  const fromFarm = (record?.needs ?? []).filter(({ repo }) => repo !== '');
  const bounded =
    recipe?.info.packages.flatMap(({ depends }) => depends.filter((one) => nameIn(one) !== one)) ?? [];
  const watched = record?.watched?.map(({ name }) => name) ?? [];
  return [...watched, ...fromFarm.map(({ provider }) => provider), ...bounded.map(nameIn), ...missing];
}
