import type { TargetActivity } from '../../shared/api/activity.js';
import type { QueuedJob, Target } from '../../shared/api/types.js';
import { archProblem } from '../../shared/names.js';
import { hasUploaded } from '../builder/job.js';
import { ArchScheduler, type FinishedRun, type SchedulerListener } from './arch-scheduler.js';
import type { AnyHome, ArchContext } from './context.js';
import type { ScheduledTarget } from './state/target-registry.js';

export type ContextFor = (arch: string) => Omit<ArchContext, 'anyHomeOf'>;

/**
 * The order in which a target's architectures are asked to build its `any` packages. It is the same for
 * all targets, so that no two architectures wait for each other. Plain x86_64 comes before its variants.
 */
function inAnyHomeOrder(archs: string[]): string[] {
  const sorted = archs.toSorted();
  const isX86 = (arch: string): boolean => arch.startsWith('x86_64');
  return [...sorted.filter(isX86), ...sorted.filter((arch) => !isX86(arch)).reverse()];
}

/** Has a scheduler for each architecture, so that one with no worker holds up no other. */
export class Scheduler {
  readonly #byArch = new Map<string, ArchScheduler>();
  readonly #contextFor: ContextFor;
  readonly #listener: SchedulerListener;
  readonly #only: string[] | undefined;
  #targets: Target[] | undefined;
  #standby: string[] = [];
  #onSchedule = false;
  #drained = false;

  /** With `only`, the other architectures are left to other daemons. */
  constructor(only: string[] | undefined, contextFor: ContextFor, listener: SchedulerListener) {
    this.#only = only;
    this.#contextFor = contextFor;
    this.#listener = listener;
  }

  setTargets(targets: Target[]): void {
    if (this.#drained) return;
    this.#targets = targets;
    const archs = this.#only ?? targets.flatMap(({ arch }) => arch.map(({ value }) => value));
    for (const arch of new Set(archs)) {
      if (!this.#byArch.has(arch) && !archProblem(arch)) this.#add(arch);
    }
    for (const [arch, scheduler] of this.#byArch) {
      const isStandby = this.#standby.includes(arch);
      scheduler.setTargets(isStandby ? targets.map((target) => ({ ...target, paused: true })) : targets);
    }
  }

  /** Leaves the schedules and requests of `archs` to another daemon. Builds that have begun go on. False if nothing changed. */
  standBy(archs: string[]): boolean {
    if (archs.join() === this.#standby.join()) return false;
    this.#standby = archs;
    if (this.#targets) this.setTargets(this.#targets);
    return true;
  }

  get archs(): string[] {
    return [...this.#byArch.keys()];
  }

  /** Call it before the first `setTargets`. */
  followSchedule(): void {
    this.#onSchedule = true;
  }

  runAll(): void {
    for (const scheduler of this.#all()) scheduler.runAll();
  }

  /** Returns false if the job is for another daemon. */
  request({ target_id, arch, force, clean, pushed }: Omit<QueuedJob, 'id'>): boolean {
    if (this.#standby.includes(arch)) return false;
    const request = pushed
      ? { reason: 'a push', forced: false, quiet: true }
      : { reason: force ? 'forced' : 'asked for', forced: force, byPerson: true, ...(clean && { clean }) };
    return this.#byArch.get(arch)?.request(target_id, request) ?? false;
  }

  /** An empty `arch` means all. */
  cancel(id: number, arch: string): void {
    for (const [name, scheduler] of this.#byArch) {
      if (arch === '' || arch === name) scheduler.cancel(id);
    }
  }

  noteStagingChanged(): void {
    for (const scheduler of this.#all()) scheduler.noteStagingChanged();
  }

  activity(): TargetActivity[] {
    return this.#all().flatMap((scheduler) => scheduler.activity());
  }

  targets(): [arch: string, scheduled: ScheduledTarget][] {
    return [...this.#byArch].flatMap(([arch, scheduler]) =>
      scheduler.targets().map((scheduled): [string, ScheduledTarget] => [arch, scheduled]),
    );
  }

  get running(): number {
    return this.#all().reduce((sum, { running }) => sum + running, 0);
  }

  drain(): void {
    this.#drained = true;
    for (const scheduler of this.#all()) scheduler.drain();
  }

  interrupt(): void {
    for (const scheduler of this.#all()) scheduler.interrupt();
  }

  async idle(): Promise<void> {
    // One architecture's build can set off another's.
    do await Promise.all(this.#all().map((scheduler) => scheduler.idle()));
    while (this.#all().some(({ isBusy }) => isBusy));
  }

  #all(): ArchScheduler[] {
    return [...this.#byArch.values()];
  }

  #add(arch: string): void {
    const context: ArchContext = {
      ...this.#contextFor(arch),
      anyHomeOf: (scheduled) => this.#anyHomeOf(scheduled, context),
    };
    const onFinish = (finished: FinishedRun): void => this.#finished(finished);
    const scheduler = new ArchScheduler(context, { ...this.#listener, onFinish });
    this.#byArch.set(arch, scheduler);
    if (this.#onSchedule) scheduler.followSchedule();
  }

  #finished(finished: FinishedRun): void {
    this.#listener.onFinish?.(finished);
    const { result } = finished;
    // An `any` package lands in every architecture of its repo.
    if (!hasUploaded(result) || !result.recipe?.info.packages.some(({ any }) => any)) return;
    for (const [arch, scheduler] of this.#byArch) {
      if (arch !== finished.arch) scheduler.noteUploaded(finished);
    }
  }

  /** The first of the target's architectures that has a worker, if it comes before this one. */
  async #anyHomeOf({ archs, target }: ScheduledTarget, context: ArchContext): Promise<AnyHome | undefined> {
    const order = inAnyHomeOrder(archs);
    for (const arch of order.slice(0, order.indexOf(context.arch))) {
      const scheduler = this.#byArch.get(arch);
      if (scheduler && (await context.queue.serves(arch)))
        return { arch, idle: () => scheduler.runEnded(target.id) };
    }
    return undefined;
  }
}
