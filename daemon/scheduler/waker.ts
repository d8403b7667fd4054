import type { StagedBuild } from '../../shared/api/staging.js';
import { namesOffered } from '../../shared/pacman/dependency.js';
import type { Change } from './changes/detector.js';
import { lateChanges, WAKING_DETECTORS } from './changes/detectors.js';
import type { DistributionSurvey } from './changes/distribution-survey.js';
import type { ArchContext } from './context.js';
import { DROPPED, isDropped } from './state/staged-record.js';
import type { ScheduledTarget, TargetRegistry } from './state/target-registry.js';

interface WakerContext extends ArchContext {
  registry: TargetRegistry;
  survey: DistributionSurvey;
  /** Resolves when the target has no run, or when the one that it has now has ended. */
  runEnded(id: number): Promise<void>;
  /** The ids of the targets whose build has begun. */
  building(): number[];
  /** Runs the targets in one pass. */
  wake(ids: number[], reason: string): void;
}

/** Runs targets outside their schedules, when a change to the farm or the distribution breaks or mends them. */
export class Waker {
  readonly #context: WakerContext;
  #staged: StagedBuild[] = [];

  constructor(context: WakerContext) {
    this.#context = context;
  }

  /** For a one-off run: notes what is staged, to compare with later. In a service, the feed of requests causes that. */
  async start(): Promise<void> {
    this.#staged = (await this.#context.repoIndex.staging()).sets.flatMap(({ builds }) => builds);
  }

  /** Call it when packages with these names were published or staged, or when the staged sets have changed. */
  async afterFarmChange(reason: string, given: string[] = []): Promise<void> {
    const { registry, repoIndex, survey, building } = this.#context;
    const { sets } = await repoIndex.staging();
    const [before, staged] = [this.#staged, sets.flatMap(({ builds }) => builds)];
    this.#staged = staged;
    const lacking = (builds: StagedBuild[]) => (build: StagedBuild) =>
      !builds.some(({ id, set }) => id === build.id && set === build.set);
    const [left, came] = [before.filter(lacking(staged)), staged.filter(lacking(before))];
    if (left.length > 0) repoIndex.expire();
    const names = [...given, ...[...left, ...came].flatMap(({ packages }) => packages.flatMap(namesOffered))];
    const ids = [
      ...[...left, ...sets.flatMap(({ rebuilds }) => rebuilds)].map(({ target_id }) => target_id),
      ...registry.watching(names).map(({ target }) => target.id),
      // A running build may have synced before the change.
      ...building(),
    ];
    // A new set that waits for no rebuild may be held only because the server's index of the distribution is old.
    const isUnexplained = sets.some(
      ({ builds, rebuilds }) => rebuilds.length === 0 && builds.some((one) => came.includes(one)),
    );
    await Promise.all([this.#check(ids, reason, names), isUnexplained && survey.refresh(true)]);
  }

  async afterDistributionChange(): Promise<void> {
    const ids = this.#context.registry.all().map(({ target }) => target.id);
    await this.#check(ids, 'the distribution changed', []);
  }

  /** Idle targets start in one pass, so that they are ordered. Each other one is checked when its run ends. */
  async #check(ids: number[], reason: string, names: string[]): Promise<void> {
    const { registry, runEnded, building, wake } = this.#context;
    const repos = registry.repos();
    const groups: number[][] = [[]];
    const [begun, mayMiss] = [building(), new Set<number>()];
    for (const id of new Set(ids)) {
      if (!registry.get(id)?.state.running) groups[0]?.push(id);
      else groups.push([id]);
      // A build that has not begun will find the packages that it missed last time.
      if (!registry.get(id)?.state.running || begun.includes(id)) mayMiss.add(id);
    }
    const wakeAffected = async (group: number[]): Promise<void> => {
      const affected: number[] = [];
      for (const id of group) {
        await runEnded(id);
        const scheduled = registry.get(id);
        if (scheduled && (await this.#isAffected(scheduled, mayMiss.has(id) ? names : [], repos)))
          affected.push(id);
      }
      wake(affected, reason);
    };
    await Promise.all(groups.map(wakeAffected));
  }

  /** A target that failed is woken again only for a cause that it has not been tried for. */
  async #isAffected(scheduled: ScheduledTarget, names: string[], repos: Set<string>): Promise<boolean> {
    const { paused, missing, triedFor = [] } = scheduled.state;
    if (paused) return false;
    if (missing.some((name) => names.includes(name))) return true;
    const changes = await this.#changesOf(scheduled, repos);
    return changes.some(({ causes = [] }) => causes.some((cause) => !triedFor.includes(cause)));
  }

  async #changesOf(scheduled: ScheduledTarget, repos: Set<string>): Promise<Change[]> {
    const { registry, repoIndex, survey } = this.#context;
    const { record } = scheduled.state;
    if (await isDropped(scheduled, repoIndex)) return [DROPPED];
    return await lateChanges(WAKING_DETECTORS, {
      scheduled,
      record,
      repoIndex,
      survey,
      registry,
      repos,
      anyHome: undefined,
    });
  }
}
