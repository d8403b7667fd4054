import type { TargetActivity } from '../../shared/api/activity.js';
import type { QueuedJob, Target } from '../../shared/api/types.js';
import { archProblem } from '../../shared/names.js';
import { activityOf } from './activity.js';
import type { ArchContext, Home } from './context.js';
import type { Entry } from './entry.js';
import { Scheduler, type SchedulerListener } from './scheduler.js';

export type ContextFor = (arch: string) => Omit<ArchContext, 'homeOf'>;

/** A scheduler for each architecture, so that one with no worker holds up no other. */
export class Schedulers {
  readonly #byArch = new Map<string, { scheduler: Scheduler; context: ArchContext }>();
  readonly #contextFor: ContextFor;
  readonly #listener: SchedulerListener;
  readonly #only: string | undefined;
  #onSchedule = false;
  #drained = false;

  /** With `only`, the other architectures are left to other daemons. */
  constructor(only: string | undefined, contextFor: ContextFor, listener: SchedulerListener) {
    this.#only = only;
    this.#contextFor = contextFor;
    this.#listener = listener;
  }

  setTargets(targets: Target[]): void {
    if (this.#drained) return;
    const archs = this.#only ? [this.#only] : targets.flatMap(({ arch }) => arch.map(({ value }) => value));
    for (const arch of new Set(archs)) {
      if (!this.#byArch.has(arch) && !archProblem(arch)) this.#add(arch);
    }
    for (const scheduler of this.#all()) scheduler.setTargets(targets);
  }

  /** Call it before the first `setTargets`. */
  followSchedule(): void {
    this.#onSchedule = true;
  }

  runAll(): void {
    for (const scheduler of this.#all()) scheduler.runAll();
  }

  request({ target_id, arch, force }: QueuedJob): boolean {
    return (
      this.#byArch
        .get(arch)
        ?.scheduler.request(target_id, { reason: force ? 'forced' : 'asked for', forced: force }) ?? false
    );
  }

  /** An empty `arch` means all. */
  cancel(id: number, arch: string): void {
    for (const [name, { scheduler }] of this.#byArch) {
      if (arch === '' || arch === name) scheduler.cancel(id);
    }
  }

  activity(): TargetActivity[] {
    return [...this.#byArch].flatMap(([arch, { scheduler, context }]) =>
      [...scheduler.roster.entries.values()].map((entry) => activityOf(entry, arch, context.clock)),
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

  #all(): Scheduler[] {
    return [...this.#byArch.values()].map(({ scheduler }) => scheduler);
  }

  #add(arch: string): void {
    const context: ArchContext = {
      ...this.#contextFor(arch),
      homeOf: (entry) => this.#homeOf(entry, context),
    };
    const scheduler = new Scheduler(context, {
      onChange: this.#listener.onChange,
      onVerdict: (run, verdict, duration, from) => {
        this.#listener.onVerdict?.(run, verdict, duration, from);
        if (verdict.outcome !== 'published') return;
        // An `any` package lands in every architecture of its repo.
        const shared = verdict.recipe?.info.packages.some(({ any }) => any);
        for (const other of shared ? this.#all() : []) {
          if (other !== scheduler) other.notePublished(run);
        }
      },
    });
    this.#byArch.set(arch, { scheduler, context });
    if (this.#onSchedule) scheduler.followSchedule();
  }

  async #homeOf({ archs, target }: Entry, { arch, queue }: ArchContext): Promise<Home | undefined> {
    for (const earlier of archs.slice(0, archs.indexOf(arch))) {
      const entries = this.#byArch.get(earlier)?.scheduler.roster.entries;
      if (!entries || !(await queue.serves(earlier))) continue;
      return { arch: earlier, idle: async () => void (await entries.get(target.id)?.run?.done) };
    }
    return undefined;
  }
}
