import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { itemsOf } from '../../shared/api/target-field.js';
import { targetProblem } from '../../shared/api/target-fields.js';
import { messageOf, UserError } from '../../shared/errors.js';
import type { Provider } from '../../shared/pacman/dependency.js';
import { unlessAborted, withController } from '../../shared/util/abort.js';
import { Interruption, resultOfFailure } from '../builder/failure.js';
import { describeChange, settingsOf } from '../builder/inputs.js';
import { type BuildResult, isFailure, type JobTarget, newJob, type RunResult } from '../builder/job.js';
import { shouldSendLog } from '../builder/log/should-send-log.js';
import { newest } from '../builder/steps/choose-version.js';
import { AurCheck } from './aur/aur-check.js';
import { addMissingDependencies } from './aur/missing-dependencies.js';
import { noteMoveToDistribution } from './aur/moved-to-distribution.js';
import { buildJobFor } from './build-job.js';
import { EARLY_DETECTORS, firstChange, LATE_DETECTORS, lateChanges } from './changes/detectors.js';
import type { DistributionSurvey } from './changes/distribution-survey.js';
import { readCurrentRecipe } from './changes/recipe-changed.js';
import type { RemoteCache } from './changes/remote-cache.js';
import type { ArchContext } from './context.js';
import { type Candidate, type Order, planOrder } from './order/build-order.js';
import { recipeToBuild } from './review/approved-recipe.js';
import type { Gate } from './review/gate.js';
import { needsBuild, quietResultsOf, type Run } from './run.js';
import { DROPPED, isDropped, stagedWith } from './state/staged-record.js';
import type { ScheduledTarget, TargetRegistry } from './state/target-registry.js';
import type { Listing } from './sync/repo-index.js';

export interface PassContext extends ArchContext {
  registry: TargetRegistry;
  survey: DistributionSurvey;
  /** The runs of all passes, by the target's id. */
  runs: ReadonlyMap<number, Run>;
  /** Aborts the work that runs share. */
  signal: AbortSignal;
}

interface Node extends Candidate {
  target: JobTarget;
  /** Absent for a target that has failed, and is not being tried now. */
  run?: Run;
}

const labelOf = ({ target }: Node): string => `${target.name} #${target.id}`;
const nodeOf = ({ target, state }: ScheduledTarget, run?: Run): Node => ({
  target,
  run,
  repo: target.repo,
  watches: itemsOf(target.rebuild_on),
  info: (run?.recipe ?? state.recipe)?.info,
});

/** Takes the targets that are due together to their results. */
export class Pass {
  readonly #context: PassContext;
  readonly #repos: Set<string>;

  constructor(context: PassContext) {
    this.#context = context;
    this.#repos = context.registry.repos();
  }

  async run(runs: Run[]): Promise<void> {
    this.#context.repoIndex.expire();
    await this.#checkAll(runs);
    const checked = runs.filter(({ current }) => current);
    await this.#readMetadata(checked.filter(needsBuild));
    const order = await this.#plan(checked);
    await Promise.all(
      [...order.waitsFor.keys()].map((node) => {
        const { run } = node;
        return run && this.#follow(run, node, order).catch((error: unknown) => this.#fail(run, error));
      }),
    );
  }

  async #checkAll(runs: Run[]): Promise<void> {
    await withController(this.#context.signal, async (shared) => {
      setMaxListeners(0, shared.signal);
      const remoteCache = this.#context.newRemoteCache(shared.signal);
      const aurCheck = new AurCheck(this.#context, runs);
      let opened: Promise<Gate> | undefined;
      const gate = (): Promise<Gate> => (opened ??= this.#context.openGate(shared.signal));
      await Promise.all(
        runs.map((run) =>
          this.#check(run, remoteCache, aurCheck, gate).catch((error: unknown) => this.#fail(run, error)),
        ),
      );
      // Any request that is still under way is one whose answer no run needs.
      shared.abort();
      await remoteCache.close();
      await opened?.then((one) => one.close());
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
  }

  /** Has a container read each changed recipe, since its dependencies decide the order. */
  async #readMetadata(changed: Run[]): Promise<void> {
    const { arch, config, queue, runs } = this.#context;
    // A single build needs no ordering, and reads its recipe in its own container.
    if (changed.length < 2 && ![...runs.values()].some(({ planned }) => planned)) return;
    const unread = changed.filter(
      ({ recipe, current, target }) =>
        !recipe || describeChange(recipe, { ...current, settings: settingsOf(target) }),
    );
    await Promise.all(
      unread.map(async (run) => {
        const commit = run.current?.commit ?? '';
        const job = newJob(arch, config, {
          kind: 'inspect',
          target: run.target,
          commit,
          approval: run.approval,
        });
        try {
          run.enter('queued');
          const onStart = (worker: string): void => run.enter('checking', worker);
          run.recipe = await queue.run(job, { signal: run.controller.signal, onStart });
        } catch (error) {
          run.log.debug(`Its place in the order is unknown: ${messageOf(error)}`);
        }
      }),
    );
  }

  async #plan(due: Run[]): Promise<Order<Node>> {
    const { registry, runs, repoIndex, survey, log } = this.#context;
    const listings = new Map<string, Listing | undefined>();
    for (const repo of new Set(due.map(({ target }) => target.repo)))
      listings.set(repo, await repoIndex.packages(repo).catch(() => undefined));

    const plan = (distribution: ReadonlyMap<string, Provider> = new Map()): Order<Node> => {
      // A run that is not planned yet is never waited for, or two passes could wait for each other.
      const others = registry.all().flatMap((scheduled) => {
        const run = runs.get(scheduled.target.id);
        return (run ? run.planned : isFailure(scheduled.state.lastOutcome)) ? [nodeOf(scheduled, run)] : [];
      });
      return planOrder(
        due.map((run) => nodeOf(run, run)),
        others,
        { published: listings, distribution },
      );
    };
    // Only a doubt about a provider is worth a container that fetches the distribution's databases.
    let order = plan(survey.packagesSince(0));
    if (order.usesProvides && due.some(needsBuild)) order = plan(await survey.currentPackages());
    for (const run of due) run.planned = true;
    for (const cycle of order.cycles.filter((nodes) => nodes.some(({ run }) => run && needsBuild(run)))) {
      const names = cycle.map(labelOf).join(', ');
      log.warn(`A dependency cycle: ${names}. Each is built with what is published of the others.`);
    }
    return order;
  }

  /** An unchanged target waits for its dependencies too, since one may be about to drop a library. */
  async #follow(run: Run, node: Node, order: Order<Node>): Promise<void> {
    const { repoIndex, survey, anyHomeOf } = this.#context;
    const { signal } = run.controller;
    run.enter('waiting');
    const blockers = [
      ...new Set(order.cutFrom.get(node)?.map((other) => `${labelOf(other)} (in a cycle)`)),
      ...(await this.#awaitDependencies(run, order.waitsFor.get(node) ?? [])),
    ];

    // A dependency that went back has dropped the staged builds that were made against it.
    if (run.record?.staged && (await unlessAborted(isDropped(run, repoIndex), signal))) {
      run.record = undefined;
      run.changes.push(DROPPED);
    }
    const home = await anyHomeOf(run);
    const check = {
      scheduled: run,
      record: run.record,
      repoIndex,
      survey,
      registry: this.#context.registry,
      repos: this.#repos,
      anyHome: home?.arch,
    };
    run.changes.unshift(...(await unlessAborted(lateChanges(LATE_DETECTORS, check), signal)));
    if (run.aur) await unlessAborted(noteMoveToDistribution(run, survey), signal);

    const result = needsBuild(run)
      ? await this.#build(run, blockers, home?.arch)
      : await this.#unchanged(run);
    // This run's dependents must also wait for the packages that another architecture builds for it.
    if (home && (result.recipe ?? run.recipe)?.info.packages.some(({ any }) => any))
      await unlessAborted(home.idle(), signal);
    run.finish(result);
  }

  /** Resolves to the labels of those that failed. */
  async #awaitDependencies(run: Run, dependencies: Node[]): Promise<string[]> {
    const failed: string[] = [];
    for (const node of new Set(dependencies)) {
      if (needsBuild(run) && this.#context.runs.has(node.target.id))
        run.log.info(`Waiting for ${labelOf(node)}, which it depends on`);
      const result = node.run && (await unlessAborted(node.run.done, run.controller.signal));
      if (!result || isFailure(result.outcome)) failed.push(labelOf(node));
    }
    return failed;
  }

  async #build(run: Run, blockers: string[], anyHome: string | undefined): Promise<BuildResult> {
    // Only an update can make a client worse off, so a first build does not wait for the distribution's index.
    if (await this.#isUpdate(run))
      await unlessAborted(this.#context.survey.supplyServer(), run.controller.signal);
    const farm = { registry: this.#context.registry, repos: this.#repos, blockers, anyHome };
    const job = await buildJobFor(run, this.#context, farm);
    const onStart = (worker: string): void => {
      // A build in this process logs its own start.
      if (worker) run.log.info(`Building on ${worker}: ${job.reason}`);
      run.enter('running', worker);
    };
    const onWait = (forMemory?: boolean): void => run.enter('queued', '', forMemory);
    onWait();
    const result = await this.#context.queue.run(job, { signal: run.controller.signal, onStart, onWait });
    return await addMissingDependencies(this.#context, run, result);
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
