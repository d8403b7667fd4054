import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Phase } from '../../shared/api/activity.js';
import { messageOf } from '../../shared/errors.js';
import { type Relation, satisfies } from '../../shared/pacman/dependency.js';
import { unlessAborted, withController } from '../../shared/util/abort.js';
import { Interruption, resultOfFailure } from '../build/failure.js';
import { type BuildJob, type BuildResult, isFailure, type Rebuild, reposFor } from '../build/job.js';
import { newest } from '../build/version-choice.js';
import { type Candidate, planOrder } from './build-order.js';
import type { Listing } from './catalog.js';
import { checkForChange, type Finding } from './change-check.js';
import { type ArchContext, type Home, newJob } from './context.js';
import { type Entry, labelOf, type Run, type Verdict } from './entry.js';
import type { LibraryWatch } from './library-watch.js';

export interface PassInputs {
  context: ArchContext;
  libraries: LibraryWatch;
  /** Every target of the architecture, in this pass or not. */
  entries: Entry[];
  /** Aborts the work that the pass's runs share. */
  signal: AbortSignal;
  enter(run: Run, phase: Phase, worker?: string): void;
}

interface Node extends Candidate {
  entry: Entry;
  /** Absent for a target that has failed, and is not being tried now. */
  run: Run | undefined;
}

/**
 * Takes the targets that are due together to their verdicts: checks them all, reads the recipes that
 * changed, then builds dependencies first. An unchanged target waits for its dependencies too, since one
 * of them may be about to drop a library that it needs.
 */
export class Pass {
  readonly #runs: Run[];
  readonly #inputs: PassInputs;
  readonly #context: ArchContext;
  readonly #findings = new Map<Run, Finding>();
  readonly #repos: Set<string>;

  constructor(runs: Run[], inputs: PassInputs) {
    this.#runs = runs;
    this.#inputs = inputs;
    this.#context = inputs.context;
    this.#repos = new Set(inputs.entries.map(({ target }) => target.repo));
  }

  /** Never rejects, and finishes every run. */
  async go(): Promise<void> {
    this.#context.catalog.expire();
    await this.#checkAll();
    await this.#inspectChanged();

    const { entries } = this.#inputs;
    const nodeOf = (entry: Entry): Node => ({
      entry,
      run: entry.run,
      repo: entry.target.repo,
      info: entry.state.recipe?.info,
    });
    const due = this.#runs.filter((run) => this.#findings.has(run)).map((run) => nodeOf(run.entry));
    const isPublished = await this.#publishedTest(due);
    // Only runs that are past their own planning may be waited for, or two passes could wait for each other.
    const others = entries
      .filter(({ run, state }) => (run ? run.planned : isFailure(state.lastOutcome)))
      .map(nodeOf);
    const { waitsFor, cycles, cutFrom } = planOrder(due, others, isPublished);

    for (const cycle of cycles) {
      if (!cycle.some(({ run }) => run && this.#needsJob(run))) continue;
      const names = cycle.map(({ entry }) => labelOf(entry.target)).join(', ');
      this.#context.log.warn(
        `A dependency cycle: ${names}. Each is built with what is published of the others.`,
      );
    }
    await Promise.all(
      due.map(
        (node) => node.run && this.#follow(node.run, waitsFor.get(node) ?? [], cutFrom.get(node) ?? []),
      ),
    );
  }

  async #checkAll(): Promise<void> {
    await withController(this.#inputs.signal, async (shared) => {
      setMaxListeners(0, shared.signal);
      const lookout = this.#context.newLookout(shared.signal);
      await Promise.all(
        this.#runs.map(async (run) => {
          try {
            this.#findings.set(
              run,
              await unlessAborted(checkForChange(run, lookout, this.#context.catalog), run.controller.signal),
            );
          } catch (error) {
            await this.#fail(run, error);
          }
        }),
      );
      // What is still under way was asked for by runs that have been cancelled.
      shared.abort();
      await lookout.close();
    });
  }

  #needsJob(run: Run): boolean {
    return this.#findings.get(run)?.change !== undefined || run.request?.forced === true;
  }

  /** A lone build has nothing to be ordered against, and reads its recipe in its own container. */
  async #inspectChanged(): Promise<void> {
    const changed = this.#runs.filter((run) => this.#findings.has(run) && this.#needsJob(run));
    const busy = this.#inputs.entries.some(({ run }) => run?.planned);
    if (changed.length < 2 && !busy) return;
    await Promise.all(
      changed.map(async (run) => {
        const commit = this.#findings.get(run)?.commit ?? '';
        if (run.state.recipe?.commit === commit) return;
        const job = newJob(this.#context, { kind: 'inspect', target: run.target, commit });
        try {
          this.#inputs.enter(run, 'queued');
          const onStart = (worker: string): void => this.#inputs.enter(run, 'checking', worker);
          run.state.recipe = await this.#context.queue.run(job, { signal: run.controller.signal, onStart });
        } catch (error) {
          run.entry.log.debug(`Its place in the order is unknown: ${messageOf(error)}`);
        }
      }),
    );
  }

  async #publishedTest(due: Node[]): Promise<(node: Node, wanted: Relation) => boolean> {
    const listings = new Map<string, Listing | undefined>();
    for (const repo of new Set(due.map((node) => node.repo))) {
      listings.set(repo, await this.#context.catalog.packages(repo).catch(() => undefined));
    }
    return ({ repo }, wanted) =>
      [...(listings.get(repo)?.values() ?? [])].some((listed) => satisfies(listed, wanted));
  }

  async #follow(run: Run, dependencies: Node[], inCycle: Node[]): Promise<void> {
    const { signal } = run.controller;
    try {
      run.planned = true;
      this.#inputs.enter(run, 'waiting');
      const blockers = new Set(inCycle.map(({ entry }) => `${labelOf(entry.target)} (in a cycle)`));
      for (const { entry, run: other } of new Set(dependencies)) {
        if (other && entry.run === other && this.#needsJob(run))
          run.entry.log.info(`Waiting for ${labelOf(entry.target)}, which it depends on`);
        if (!other || isFailure((await unlessAborted(other.done, signal)).outcome))
          blockers.add(labelOf(entry.target));
      }
      run.causes = await unlessAborted(this.#inputs.libraries.unmended(run.state), signal);
      const home = await this.#context.homeOf(run.entry);
      const finding = this.#findings.get(run);
      if (finding && !home && run.state.record?.leftToHome)
        finding.change ??= 'no other architecture builds it any more';
      const verdict =
        this.#needsJob(run) || run.causes.length > 0
          ? await this.#build(run, [...blockers], home)
          : await this.#unchanged(run);
      // Dependents here must wait for packages that are being built elsewhere.
      if (home && (verdict.recipe ?? run.state.recipe)?.info.packages.some(({ any }) => any))
        await unlessAborted(home.idle(), signal);
      run.finish(verdict);
    } catch (error) {
      await this.#fail(run, error);
    }
  }

  async #build(run: Run, blockers: string[], home: Home | undefined): Promise<BuildResult> {
    const { target, state, request, causes } = run;
    const finding = this.#findings.get(run);
    const forced = request?.forced === true;
    const reasons = [request?.reason, ...causes, finding?.change].filter(Boolean);
    const job: BuildJob = newJob(this.#context, {
      kind: 'build',
      target,
      commit: finding?.commit ?? '',
      reason: reasons.join('; '),
      repos: reposFor(target.repo, this.#repos),
      previous: state.record?.packages ?? [],
      foreignNames: this.#foreignNames(run),
      blockers,
      anyHome: home?.arch,
      rebuild: forced || causes.length > 0 ? await this.#rebuildOf(run, forced) : undefined,
      quiet: {
        skip: finding?.routine === true && !request && !isFailure(state.lastOutcome),
        passingFault: state.faults > 0 && !request,
      },
    });
    this.#inputs.enter(run, 'queued');
    const onStart = (worker: string): void => {
      // A build in this process logs its own start.
      if (worker) run.entry.log.info(`Building on ${worker}: ${job.reason}`);
      this.#inputs.enter(run, 'running', worker);
    };
    const onWait = (): void => this.#inputs.enter(run, 'queued');
    return await this.#context.queue.run(job, { signal: run.controller.signal, onStart, onWait });
  }

  async #rebuildOf({ target, state }: Run, forced: boolean): Promise<Rebuild> {
    const listing = await this.#context.catalog.packages(target.repo);
    const versions = (state.recipe?.info.packages ?? []).flatMap(
      ({ name }) => listing.get(name)?.version ?? [],
    );
    return { forced, over: newest(versions) ?? '' };
  }

  #foreignNames({ entry, target }: Run): string[] {
    if (this.#context.serverKnowsOwners()) return [];
    const namesOf = ({ state }: Entry): string[] => state.record?.packages.map(({ name }) => name) ?? [];
    const neighbours = this.#inputs.entries.filter(
      (other) => other !== entry && other.target.repo === target.repo,
    );
    return neighbours.flatMap(namesOf);
  }

  async #unchanged(run: Run): Promise<Verdict> {
    const { record, lastOutcome } = run.state;
    const version = newest(record?.packages.map((built) => built.version) ?? []) ?? '';
    const message = version
      ? 'The recipe and its sources have not changed, and the server has the packages.'
      : `The recipe has not changed, and needs no build on ${this.#context.arch}.`;
    const verdict: Verdict = { outcome: 'unchanged', message, exitCode: 0, version };
    // The server hears of it only if someone asked, or if its last word on the target was a failure.
    if (run.request || isFailure(lastOutcome)) await this.#report(run, { ...verdict, outcome: 'skipped' });
    return verdict;
  }

  /** Ends a run that no job ended. */
  async #fail(run: Run, error: unknown): Promise<void> {
    const { signal } = run.controller;
    const result = resultOfFailure(
      signal.aborted && !(error instanceof Interruption) ? signal.reason : error,
    );
    const repeated = result.retryAfter !== undefined && run.state.faults > 0 && !run.request;
    if (!repeated && !(signal.reason instanceof Interruption)) await this.#report(run, result);
    run.finish(result);
  }

  #report(run: Run, result: BuildResult): Promise<void> {
    const { arch, clock } = this.#context;
    const duration = run.phase === 'checking' ? clock.elapsed() - run.since : 0;
    return this.#context.report({
      job: { id: randomUUID(), arch, target: run.target },
      result,
      startedAt: clock.now() - duration,
      duration,
    });
  }
}
