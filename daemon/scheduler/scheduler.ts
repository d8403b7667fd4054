import type { Phase } from '../../shared/api/activity.js';
import type { Target } from '../../shared/api/types.js';
import { messageOf } from '../../shared/errors.js';
import { namesOffered } from '../../shared/pacman/dependency.js';
import { sharedController } from '../../shared/util/abort.js';
import { formatLocalTime } from '../../shared/util/local-time.js';
import { formatDuration } from '../../shared/util/text.js';
import { BuildFailure, Interruption, resultOfFailure } from '../build/failure.js';
import { isFailure } from '../build/job.js';
import { logClosingLine } from '../build/target-log.js';
import { Alarm } from './alarm.js';
import type { ArchContext } from './context.js';
import type { Entry, Run, Verdict } from './entry.js';
import { LibraryWatch } from './library-watch.js';
import { Pass } from './pass.js';
import { Roster } from './roster.js';
import type { BuildRecord, Request } from './state.js';
import { applyVerdict } from './verdicts.js';

export interface SchedulerListener {
  /** A run began, changed phase or ended, or the targets changed. */
  onChange?(): void;
  onVerdict?(run: Run, verdict: Verdict, duration: number, arch: string): void;
}

/** Decides when each target of one architecture runs, and remembers how it went. */
export class Scheduler {
  readonly roster: Roster;
  readonly #context: ArchContext;
  readonly #listener: SchedulerListener;
  readonly #libraries: LibraryWatch;
  readonly #alarm: Alarm;
  readonly #stop = sharedController();
  readonly #runs = new Set<Run>();
  /** The runs whose build has begun. */
  readonly #building = new Set<Run>();
  readonly #work = new Set<Promise<void>>();
  #onSchedule = false;

  constructor(context: ArchContext, listener: SchedulerListener = {}) {
    this.#context = context;
    this.#listener = listener;
    this.roster = new Roster({ ...context, globalSchedule: context.config.global_schedule });
    const records = (): BuildRecord[] => this.#entries().flatMap(({ state }) => state.record ?? []);
    this.#libraries = new LibraryWatch(context, records, this.#stop.signal);
    this.#alarm = new Alarm(context.clock, {
      onRing: () => this.#startDue(),
      onJump: (by) => this.#clockJumped(by),
    });
  }

  setTargets(targets: Target[]): void {
    this.roster.update(targets);
    for (const entry of this.roster.entries.values()) this.#wakeFor(entry);
    this.#listener.onChange?.();
  }

  /** From now on, targets run when they are due. */
  followSchedule(): void {
    this.#onSchedule = true;
    this.#startDue();
  }

  /** Runs every target that is not paused, whatever its schedule says. None of that counts as a retry. */
  runAll(): void {
    const entries = this.#entries().filter(({ paused }) => !paused);
    for (const { state } of entries) state.faults = 0;
    this.#start(entries);
  }

  /** Makes a target due, durably. If it is running, it runs again afterwards. False if there is no such target. */
  request(id: number, request: Request): boolean {
    const entry = this.roster.entries.get(id);
    if (!entry) return false;
    const { state, run } = entry;
    const waiting = state.request === run?.request ? undefined : state.request;
    state.request = waiting?.forced ? waiting : request;
    state.dueAt = Math.min(state.dueAt, this.#context.clock.now());
    this.roster.save(entry);
    this.#wakeFor(entry);
    return true;
  }

  /** Stops the target's run, and drops a request for another. */
  cancel(id: number): void {
    const entry = this.roster.entries.get(id);
    if (!entry) return;
    entry.state.request = entry.run?.request;
    entry.state.faults = 0;
    this.roster.save(entry);
    entry.run?.controller.abort(new BuildFailure('cancelled', 'An operator cancelled the build.'));
  }

  get isBusy(): boolean {
    return this.#work.size > 0;
  }

  get running(): number {
    return this.#building.size;
  }

  /** Starts nothing more, and drops the runs whose build has not begun. They stay due. */
  drain(): void {
    this.#onSchedule = false;
    this.#alarm.clear();
    const reason = new Interruption();
    for (const run of this.#runs) {
      if (run.phase !== 'running') run.controller.abort(reason);
    }
    this.#stop.abort(reason);
  }

  /** Cancels the builds that are left after `drain`. They stay due too. */
  interrupt(): void {
    for (const run of this.#runs) run.controller.abort(new Interruption());
  }

  /** Resolves when no run is left, including those that others set off. */
  async idle(): Promise<void> {
    while (this.#work.size > 0) await Promise.all(this.#work);
  }

  #entries(): Entry[] {
    return [...this.roster.entries.values()];
  }

  #wakeFor(entry: Entry): void {
    if (this.#onSchedule && isRunnable(entry) && this.roster.has(entry))
      this.#alarm.ringBy(entry.state.dueAt);
  }

  #startDue(): void {
    const now = this.#context.clock.now();
    const entries = this.#entries();
    this.#start(entries.filter((entry) => isRunnable(entry) && entry.state.dueAt <= now));
    for (const entry of entries) this.#wakeFor(entry);
  }

  #clockJumped(by: number): void {
    const effect =
      by > 0 ? 'Each time that was skipped is made up once.' : 'The next times are worked out anew.';
    this.#context.log.warn(
      `The clock jumped ${by > 0 ? 'forward' : 'back'} by ${formatDuration(Math.abs(by))}. ${effect}`,
    );
    for (const entry of this.#entries()) this.roster.pullBack(entry);
    this.#libraries.pullBack();
  }

  #start(wanted: Entry[]): void {
    const entries = wanted.filter((entry) => !entry.run && this.roster.has(entry));
    if (entries.length === 0 || this.#stop.signal.aborted) return;
    const runs = entries.map((entry) => this.#open(entry));
    const inputs = {
      context: this.#context,
      libraries: this.#libraries,
      entries: this.#entries(),
      signal: this.#stop.signal,
      enter: (run: Run, phase: Phase, worker = ''): void => {
        Object.assign(run, { phase, worker, since: this.#context.clock.elapsed() });
        if (phase === 'running') this.#building.add(run);
        else this.#building.delete(run);
        this.#listener.onChange?.();
      },
    };
    this.#track(
      new Pass(runs, inputs).go().catch((error: unknown) => {
        for (const run of runs) run.finish(resultOfFailure(error));
      }),
    );
    this.#listener.onChange?.();
  }

  #open(entry: Entry): Run {
    const { target, url, state } = entry;
    state.dueAt = Math.min(state.dueAt, this.#context.clock.now());
    let resolve: (verdict: Verdict) => void = () => {};
    const run: Run = {
      entry,
      target,
      url,
      state,
      request: state.request,
      controller: new AbortController(),
      phase: 'checking',
      planned: false,
      worker: '',
      since: this.#context.clock.elapsed(),
      causes: [],
      done: new Promise((settle) => {
        resolve = settle;
      }),
      finish: (verdict) => {
        if (!this.#runs.delete(run)) return;
        this.#close(run, verdict);
        resolve(verdict);
      },
    };
    this.#runs.add(run);
    entry.run = run;
    return run;
  }

  #close(run: Run, verdict: Verdict): void {
    const { clock } = this.#context;
    const { entry } = run;
    entry.run = undefined;
    this.#building.delete(run);
    const interrupted = run.controller.signal.reason instanceof Interruption && !verdict.provenance;
    if (interrupted && run.phase !== 'running') return;

    if (!interrupted && run.state === entry.state) applyVerdict(run, verdict, clock.now());
    this.roster.save(entry);
    this.#wakeFor(entry);

    const duration = run.phase === 'waiting' || run.phase === 'queued' ? 0 : clock.elapsed() - run.since;
    const retry =
      this.#onSchedule && verdict.retryAfter !== undefined
        ? ` Next try at ${formatLocalTime(entry.state.dueAt)}.`
        : '';
    logClosingLine(entry.log, verdict, duration, retry);
    this.#listener.onVerdict?.(run, verdict, duration, this.#context.arch);
    this.#listener.onChange?.();
    if (verdict.outcome === 'published') this.notePublished(run);
  }

  /** A new package may be what a target failed for, or may lack a library that a target needs. */
  notePublished({ state, target }: Run): void {
    this.#context.catalog.expire(target.repo);
    const names = (state.recipe?.info.packages ?? []).flatMap(namesOffered);
    // A build that is under way may have synced too early. One that has yet to start will see the package.
    const busy = [...this.#building].map(({ entry }) => entry);
    const idle = this.roster.interestedIn(names).filter(({ run }) => !run);
    const consider = async (entry: Entry): Promise<Entry[]> => {
      const wasBuilding = entry.run !== undefined;
      await entry.run?.done;
      const found = entry.state.missing.some((name) => names.includes(name));
      if (entry.paused || (!found && wasBuilding && isFailure(entry.state.lastOutcome))) return [];
      if (!found && (await this.#libraries.unmended(entry.state)).length === 0) return [];
      if (
        entry.run ||
        !this.request(entry.target.id, { reason: `${target.name} was published`, forced: false })
      )
        return [];
      return [entry];
    };
    // Those that are idle start together, so that they are ordered among themselves.
    for (const group of [idle, ...busy.map((entry) => [entry])]) {
      if (group.length > 0)
        this.#track(Promise.all(group.map(consider)).then((woken) => this.#start(woken.flat())));
    }
  }

  #track(work: Promise<void>): void {
    const tracked = work
      .catch((error: unknown) => {
        if (!this.#stop.signal.aborted) this.#context.log.error(messageOf(error));
      })
      .finally(() => this.#work.delete(tracked));
    this.#work.add(tracked);
  }
}

function isRunnable({ run, paused, state }: Entry): boolean {
  return !run && (!paused || state.request !== undefined);
}
