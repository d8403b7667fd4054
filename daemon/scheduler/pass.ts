import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { targetProblem } from '../../shared/api/target-fields.js';
import { messageOf, UserError } from '../../shared/errors.js';
import { unlessAborted, withController } from '../../shared/util/abort.js';
import { Interruption, resultOfFailure } from '../builder/failure.js';
import { describeChange, settingsOf } from '../builder/inputs.js';
import { type BuildResult, dependenciesOf, type RunResult } from '../builder/job.js';
import { shouldSendLog } from '../builder/log/should-send-log.js';
import { newest } from '../builder/steps/choose-version.js';
import { AurCheck } from './aur/aur-check.js';
import { addMissingDependencies } from './aur/missing-dependencies.js';
import { noteMoveToDistribution } from './aur/moved-to-distribution.js';
import { buildJobFor, type Ordering } from './build-job.js';
import type { Change } from './changes/detector.js';
import { EARLY_DETECTORS, firstChange, LATE_DETECTORS, lateChanges } from './changes/detectors.js';
import type { DistributionSurvey } from './changes/distribution-survey.js';
import { readCurrentRecipe } from './changes/recipe-changed.js';
import type { RemoteCache } from './changes/remote-cache.js';
import type { ArchContext } from './context.js';
import type { DependencyWaits } from './order/dependency-waits.js';
import { recipeToBuild } from './review/approved-recipe.js';
import type { Gate } from './review/gate.js';
import { needsBuild, quietResultsOf, type Run } from './run.js';
import { DROPPED, isDropped, stagedWith } from './state/staged-record.js';
import type { TargetRegistry } from './state/target-registry.js';

export interface PassContext extends ArchContext {
  registry: TargetRegistry;
  survey: DistributionSurvey;
  /** The runs of all passes, by the target's id. */
  runs: ReadonlyMap<number, Run>;
  waits: DependencyWaits;
  /** Aborts the work that runs share. */
  signal: AbortSignal;
}

/**
 * A job that ended early to be put in order is queued again with this head start. Otherwise the jobs that have yet
 * to read their recipes would go first, and no build would finish until all had.
 */
const HEAD_START_MS = 300_000;

/** Takes the targets that are due together to their results. */
export class Pass {
  readonly #context: PassContext;
  readonly #repos: Set<string>;

  constructor(context: PassContext) {
    this.#context = context;
    this.#repos = context.registry.repos();
  }

  /** Each run goes on as soon as its own check has ended, whatever the others are doing. */
  async run(runs: Run[]): Promise<void> {
    const { repoIndex, waits, signal, log } = this.#context;
    repoIndex.expire();
    waits.open(runs);
    await withController(signal, async (shared) => {
      setMaxListeners(0, shared.signal);
      const remoteCache = this.#context.newRemoteCache(shared.signal);
      const aurCheck = new AurCheck(this.#context, runs);
      let opened: Promise<Gate> | undefined;
      const gate = (): Promise<Gate> => (opened ??= this.#context.openGate(shared.signal));
      const ordered = runs.toSorted((a, b) => a.startBy - b.startBy);
      const checks = new Map(ordered.map((run) => [run, this.#check(run, remoteCache, aurCheck, gate)]));
      const closing = Promise.allSettled(checks.values()).then(async () => {
        // Any request that is still under way is one whose answer no run needs.
        shared.abort();
        await remoteCache.close();
        await opened?.then((one) => one.close());
      });
      const following = [...checks].map(([run, check]) =>
        check.then(() => this.#follow(run)).catch((error: unknown) => this.#fail(run, error)),
      );
      await Promise.all([closing.catch((error: unknown) => log.warn(messageOf(error))), ...following]);
    });
  }

  async #check(
    run: Run,
    remoteCache: RemoteCache,
    aurCheck: AurCheck,
    gate: () => Promise<Gate>,
  ): Promise<void> {
    const problem = targetProblem({ ...run.target, url: run.url });
    if (problem) throw new UserError(problem);
    const wasDropped = run.record?.staged && (await isDropped(run, this.#context.repoIndex));
    if (wasDropped) run.record = undefined;
    const { record } = run;
    const current = aurCheck
      .currentRecipe(run, () => readCurrentRecipe(run, remoteCache))
      .then((head) => recipeToBuild(run, head, gate));
    const check = { scheduled: run, repoIndex: this.#context.repoIndex, remoteCache, current };
    const detecting = record
      ? firstChange(EARLY_DETECTORS, { ...check, record })
      : wasDropped
        ? DROPPED
        : { reason: 'there is no record of an earlier build' };
    const [recipe, change] = await unlessAborted(Promise.all([current, detecting]), run.controller.signal);
    run.current = recipe;
    if (change) run.changes.push(change);
    if (run.recipe && !describeChange(run.recipe, { ...recipe, settings: settingsOf(run.target) }))
      this.#context.waits.noteRead(run);
  }

  /**
   * A changed recipe is read by its build job, so it is put in order by what was known before. If that turns out
   * not to be enough, the job ends early and the run waits again. This happens at most twice.
   */
  async #follow(run: Run): Promise<void> {
    const { waits, runs, anyHomeOf, signal: stopping } = this.#context;
    const { signal } = run.controller;
    const early = run.changes;
    // If the last build lacked a dependency too, this one does not wait for it. Its arrival wakes the target.
    let hasLacked = run.state.missing.length > 0;
    for (let headStart = 0; ; headStart = HEAD_START_MS) {
      // An unchanged target waits for its dependencies too, since one may be about to drop a library.
      run.enter('waiting');
      const mayLack: true | undefined = (!hasLacked && waits.hasUnreadBeside(run)) || undefined;
      const blockers = await waits.awaitProviders(run);
      // If a dependency's recipe went back during the wait, the staged builds made against it were dropped.
      if (run.record?.staged && (await unlessAborted(isDropped(run, this.#context.repoIndex), signal))) {
        run.record = undefined;
        early.push(DROPPED);
      }
      const home = await anyHomeOf(run);
      run.changes = [...(await this.#lateChanges(run, home?.arch)), ...early];

      const known = run.recipe ? dependenciesOf(run.recipe.info) : [];
      const ordering: Ordering = {
        blockers,
        anyHome: home?.arch,
        plannedFor: !run.isRead && runs.size > 1 ? known : undefined,
        mayLack,
      };
      const result: RunResult = needsBuild(run)
        ? await this.#build(run, ordering, headStart)
        : await this.#unchanged(run);
      if (!result.needsOrder) {
        // This run's dependents must also wait for the packages that another architecture builds for it.
        if (home && (result.recipe ?? run.recipe)?.info.packages.some(({ any }) => any))
          await unlessAborted(home.idle(), signal);
        return run.finish(result);
      }

      run.log.info(`Back in the queue, since another target may have to come first. ${result.message}`);
      run.enter('waiting');
      run.recipe = result.recipe;
      // `drain` aborts no running job, so a stop that began during this one has not reached the run yet.
      if (stopping.aborted) run.controller.abort(stopping.reason);
      waits.noteRead(run);
      hasLacked ||= result.missing !== undefined;
      await waits.awaitOffers(run, result.missing ?? []);
    }
  }

  async #lateChanges(run: Run, anyHome: string | undefined): Promise<Change[]> {
    const { repoIndex, survey, registry } = this.#context;
    const { signal } = run.controller;
    const check = {
      scheduled: run,
      record: run.record,
      repoIndex,
      survey,
      registry,
      repos: this.#repos,
      anyHome,
    };
    const changes = await unlessAborted(lateChanges(LATE_DETECTORS, check), signal);
    if (run.aur) await unlessAborted(noteMoveToDistribution(run, survey), signal);
    return changes;
  }

  async #build(run: Run, ordering: Ordering, headStart: number): Promise<BuildResult> {
    const { registry, survey, queue, waits } = this.#context;
    const { signal } = run.controller;
    // Only an update can make a client worse off, so a first build does not wait for the distribution's index.
    if (await this.#isUpdate(run)) await unlessAborted(survey.supplyServer(), signal);
    const job = await buildJobFor(run, this.#context, { registry, repos: this.#repos, ...ordering });
    const onStart = (worker: string): void => {
      // A build in this process logs its own start.
      if (worker) run.log.info(`Building on ${worker}: ${job.reason}`);
      run.enter('running', worker);
    };
    const onWait = (forMemory?: boolean): void => run.enter('queued', '', forMemory);
    onWait();
    const result = await queue.run(job, {
      signal,
      onStart,
      onWait,
      startBy: () => run.startBy - headStart,
      nextStartBy: () => waits.startByAfter(run),
    });
    return result.needsOrder ? result : await addMissingDependencies(this.#context, run, result);
  }

  async #isUpdate({ record, recipe, target }: Run): Promise<boolean> {
    if (record) return record.packages.length > 0;
    const listing = await this.#context.repoIndex.packages(target.repo).catch(() => undefined);
    return [target, ...(recipe?.info.packages ?? [])].some(({ name }) => listing?.has(name));
  }

  async #unchanged(run: Run): Promise<RunResult> {
    const version = newest(run.state.record?.packages.map((built) => built.version) ?? []) ?? '';
    if (run.hold) {
      const held: BuildResult = { outcome: 'held', message: run.hold, exitCode: 0, version };
      await this.#report(run, held);
      return held;
    }
    if ((await stagedWith(run, this.#context.repoIndex)).own) {
      const message = 'Nothing has changed, and its build still waits. See `vieter staging list`.';
      const staged: BuildResult = { outcome: 'staged', message, exitCode: 0, version };
      await this.#report(run, staged);
      return staged;
    }
    const message = version
      ? 'The recipe and its sources have not changed, and the server has the packages.'
      : `The recipe has not changed, and needs no build on ${this.#context.arch}.`;
    await this.#report(run, { outcome: 'skipped', message, exitCode: 0, version });
    return { outcome: 'unchanged', message, exitCode: 0, version };
  }

  /** Ends a run that failed outside a build job. */
  async #fail(run: Run, error: unknown): Promise<void> {
    const { aborted, reason } = run.controller.signal;
    const result = resultOfFailure(aborted && !(error instanceof Interruption) ? reason : error);
    if (!(reason instanceof Interruption)) await this.#report(run, result);
    run.finish(result);
  }

  async #report(run: Run, result: BuildResult): Promise<void> {
    const { arch, clock, report } = this.#context;
    if (!shouldSendLog(quietResultsOf(run), result)) return;
    const duration = run.phase === 'checking' ? clock.elapsed() - run.since : 0;
    const job = { id: randomUUID(), arch, target: run.target };
    await report({ job, result, startedAt: clock.now() - duration, duration });
  }
}
