import type { TargetActivity } from '../../shared/api/activity.js';
import type { Target } from '../../shared/api/types.js';
import { messageOf } from '../../shared/errors.js';
import { namesOffered } from '../../shared/pacman/dependency.js';
import { sharedController } from '../../shared/util/abort.js';
import { formatLocalTime } from '../../shared/util/local-time.js';
import { formatDuration } from '../../shared/util/text.js';
import { BuildFailure, Interruption, resultOfFailure } from '../builder/failure.js';
import { hasUploaded, type JobTarget, type RunResult } from '../builder/job.js';
import { logClosingLine } from '../builder/log/target-log.js';
import { ASKED_FOR } from '../queue/queue.js';
import { activityOf } from './activity.js';
import { Alarm } from './alarm.js';
import { DistributionSurvey } from './changes/distribution-survey.js';
import type { ArchContext } from './context.js';
import { DependencyWaits } from './order/dependency-waits.js';
import { Pass } from './pass.js';
import { causesTriedBy, lostLibrariesOf, type Run, watchedChangesOf } from './run.js';
import { type ScheduledTarget, TargetRegistry } from './state/target-registry.js';
import type { Request } from './state/target-state.js';
import { mayStart, type TargetEvent } from './state/transition.js';
import { Waker } from './waker.js';

export interface FinishedRun {
  target: JobTarget;
  arch: string;
  result: RunResult;
  /** Milliseconds. */
  duration: number;
}

export interface SchedulerListener {
  /** A run began, changed phase or ended, or the targets changed. */
  onChange?(): void;
  onFinish?(finished: FinishedRun): void;
}

/** Starts a pass when targets of one architecture are due, and turns what happens into events for their states. */
export class ArchScheduler {
  readonly #context: ArchContext;
  readonly #listener: SchedulerListener;
  readonly #registry: TargetRegistry;
  readonly #survey: DistributionSurvey;
  readonly #waits: DependencyWaits;
  readonly #waker: Waker;
  readonly #alarm: Alarm;
  readonly #stop = sharedController();
  /** By the target's id. The run of a target that was removed stays here until it has ended. */
  readonly #runs = new Map<number, Run>();
  /** The runs whose build has begun. */
  readonly #building = new Set<Run>();
  readonly #work = new Set<Promise<void>>();
  #onSchedule = false;
  #stopWatching: (() => void) | undefined;

  constructor(context: ArchContext, listener: SchedulerListener = {}) {
    this.#context = context;
    this.#listener = listener;
    this.#registry = new TargetRegistry(context);
    this.#survey = new DistributionSurvey(context, this.#registry, this.#stop.signal);
    this.#waits = new DependencyWaits({
      ...context,
      registry: this.#registry,
      survey: this.#survey,
      runs: this.#runs,
    });
    this.#waker = new Waker({
      ...{ ...context, registry: this.#registry, survey: this.#survey },
      runEnded: (id) => this.runEnded(id),
      building: () => [...this.#building].map(({ target }) => target.id),
      wake: (ids, reason) => this.#wake(ids, reason),
    });
    this.#survey.onChange = () => this.#track(this.#waker.afterDistributionChange());
    this.#alarm = new Alarm(context.clock, {
      onRing: () => this.#startDue(),
      onJump: (by) => this.#clockJumped(by),
    });
  }

  setTargets(targets: Target[]): void {
    this.#registry.replaceAll(targets);
    for (const id of this.#runs.keys()) {
      const state = this.#registry.get(id)?.state;
      if (!state) this.#abort(id, 'The target was removed.');
      else if (state.running?.stopped === 'edited')
        this.#abort(id, 'The target was edited, so its build starts again.');
    }
    for (const scheduled of this.#registry.all()) this.#wakeFor(scheduled);
    this.#listener.onChange?.();
  }

  /** From now on, targets run when they are due. */
  followSchedule(): void {
    this.#onSchedule = true;
    this.#watchDistribution();
    this.#startDue();
  }

  /** Runs every target that may start, whatever its schedule says. */
  runAll(): void {
    this.#start(this.#registry.all(), true);
    this.#track(this.#waker.start());
    this.#track(this.#survey.refreshIfStale(this.#context.clock.now()));
  }

  /** Makes a target due, durably. If it is running, it runs again afterwards. False if there is no such target. */
  request(id: number, request: Request): boolean {
    const run = this.#runs.get(id);
    if (run && request.byPerson) this.#waits.hurry(run, ASKED_FOR + this.#context.clock.elapsed());
    return this.#apply(id, { type: 'requested', request }) !== undefined;
  }

  /** Stops the target's run, and drops any request or retry that waits. */
  cancel(id: number): void {
    this.#apply(id, { type: 'cancelled' });
    this.#abort(id, 'An operator cancelled the build.');
    this.#listener.onChange?.();
  }

  /** Starts nothing more, and drops the runs whose build has not begun. They stay due. */
  drain(): void {
    this.#onSchedule = false;
    this.#alarm.clear();
    this.#stopWatching?.();
    const reason = new Interruption();
    for (const run of this.#runs.values()) {
      if (run.phase !== 'running') run.controller.abort(reason);
    }
    this.#stop.abort(reason);
  }

  /** Cancels the builds that are left after `drain`. They stay due too. */
  interrupt(): void {
    for (const run of this.#runs.values()) run.controller.abort(new Interruption());
  }

  get isBusy(): boolean {
    return this.#work.size > 0;
  }

  get running(): number {
    return this.#building.size;
  }

  /** Resolves when no run is left, including those that other runs set off. */
  async idle(): Promise<void> {
    while (this.#work.size > 0) await Promise.all(this.#work);
  }

  /** Resolves when the target has no run, or when the one that it has now has ended. */
  async runEnded(id: number): Promise<void> {
    await this.#runs.get(id)?.done;
  }

  targets(): ScheduledTarget[] {
    return this.#registry.all();
  }

  activity(): TargetActivity[] {
    return this.targets().map((one) => activityOf(one, this.#runs.get(one.target.id), this.#context));
  }

  /** Call it when a build's packages have reached this architecture, published or staged. */
  noteUploaded({ target, result }: FinishedRun): void {
    this.#context.repoIndex.expire(target.repo);
    const names = (result.recipe?.info.packages ?? []).flatMap(namesOffered);
    this.#track(this.#waker.afterFarmChange(`${target.name} was ${result.outcome}`, names));
  }

  /** Call it when the server says that its staged sets have changed. */
  noteStagingChanged(): void {
    if (!this.#onSchedule) return;
    this.#context.repoIndex.expire();
    this.#track(this.#waker.afterFarmChange('the staged sets changed'));
  }

  #wake(ids: number[], reason: string): void {
    const request = { reason, forced: false };
    const idle = ids.filter((id) => !this.#runs.has(id));
    this.#start(idle.flatMap((id) => this.#apply(id, { type: 'requested', request }) ?? []));
  }

  #watchDistribution(): void {
    const { clock, config } = this.#context;
    this.#stopWatching = clock.after(config.distribution_check_frequency * 60_000, () => {
      this.#watchDistribution();
      if (this.#registry.all().some(({ state }) => state.record && !state.paused))
        this.#track(this.#survey.refresh());
    });
  }

  #apply(id: number, event: TargetEvent): ScheduledTarget | undefined {
    const scheduled = this.#registry.apply(id, event);
    if (scheduled) this.#wakeFor(scheduled);
    return scheduled;
  }

  #abort(id: number, message: string): void {
    this.#runs.get(id)?.controller.abort(new BuildFailure('cancelled', message));
  }

  #mayStart({ target, state }: ScheduledTarget): boolean {
    return mayStart(state) && !this.#runs.has(target.id);
  }

  #wakeFor(scheduled: ScheduledTarget): void {
    if (this.#onSchedule && this.#mayStart(scheduled)) this.#alarm.ringBy(scheduled.state.dueAt);
  }

  #startDue(): void {
    const now = this.#context.clock.now();
    this.#start(this.#registry.all().filter(({ state }) => state.dueAt <= now));
    for (const scheduled of this.#registry.all()) this.#wakeFor(scheduled);
  }

  #clockJumped(by: number): void {
    const [way, effect] =
      by > 0
        ? ['forward', 'Each time that was skipped is made up once.']
        : ['back', 'The next times are worked out anew.'];
    this.#context.log.warn(`The clock jumped ${way} by ${formatDuration(Math.abs(by))}. ${effect}`);
    for (const { target } of this.#registry.all()) this.#registry.apply(target.id, { type: 'clock-jumped' });
    this.#survey.fitToClock();
    this.#listener.onChange?.();
  }

  #start(wanted: ScheduledTarget[], startsAfresh = false): void {
    const { signal } = this.#stop;
    if (signal.aborted) return;
    const runs = wanted
      .flatMap(({ target }) => this.#registry.get(target.id) ?? [])
      .filter((scheduled) => this.#mayStart(scheduled))
      .flatMap(({ target }) => this.#apply(target.id, { type: 'started', startsAfresh }) ?? [])
      .map((scheduled) => this.#openRun(scheduled));
    if (runs.length === 0) return;
    const shared = {
      registry: this.#registry,
      survey: this.#survey,
      runs: this.#runs,
      waits: this.#waits,
      signal,
    };
    this.#track(
      new Pass({ ...this.#context, ...shared }).run(runs).catch((error: unknown) => {
        for (const run of runs) run.finish(resultOfFailure(error));
      }),
    );
    this.#listener.onChange?.();
  }

  #openRun(scheduled: ScheduledTarget): Run {
    const { clock } = this.#context;
    let resolve: ((result: RunResult) => void) | undefined;
    const run: Run = {
      ...scheduled,
      controller: new AbortController(),
      done: new Promise((settle) => {
        resolve = settle;
      }),
      phase: 'checking',
      since: clock.elapsed(),
      worker: '',
      isRead: false,
      startBy: 0,
      recipe: scheduled.state.recipe,
      record: scheduled.state.record,
      changes: [],
      enter: (phase, worker = '', waitsForMemory = undefined) => {
        Object.assign(run, { phase, worker, waitsForMemory, since: clock.elapsed() });
        if (phase === 'running') this.#building.add(run);
        else this.#building.delete(run);
        this.#listener.onChange?.();
      },
      finish: (ended) => {
        const result: RunResult = ended.rateLimited ? { ...ended, outcome: 'deferred' } : ended;
        if (resolve) this.#closeRun(run, result);
        resolve?.(result);
        resolve = undefined;
      },
    };
    this.#runs.set(scheduled.target.id, run);
    return run;
  }

  #closeRun(run: Run, result: RunResult): void {
    const { arch, clock } = this.#context;
    const { target, current, recipe, phase } = run;
    this.#runs.delete(target.id);
    this.#building.delete(run);
    const interrupted = run.controller.signal.reason instanceof Interruption && !result.provenance;
    const findings = {
      result,
      current,
      recipe,
      aur: run.aur,
      lostLibraries: lostLibrariesOf(run),
      watched: watchedChangesOf(run).map(({ now }) => now),
      triedFor: causesTriedBy(run, result),
    };
    const after = this.#apply(
      target.id,
      interrupted ? { type: 'interrupted' } : { type: 'finished', ...findings },
    );
    this.#waits.close(run);
    if (interrupted && phase !== 'running') return;

    const duration = phase === 'waiting' || phase === 'queued' ? 0 : clock.elapsed() - run.since;
    const willRetry = after && this.#onSchedule && result.retryAfter !== undefined;
    logClosingLine(
      run.log,
      result,
      duration,
      willRetry ? ` Next try at ${formatLocalTime(after.state.dueAt)}.` : '',
    );
    const finished = { target, arch, result, duration };
    this.#listener.onFinish?.(finished);
    this.#listener.onChange?.();
    // A skipped build deletes the target's staged one, which changes the farm just as an upload does.
    if (hasUploaded(result) || (result.provenance && run.record?.staged)) this.noteUploaded(finished);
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
