import type { FarmStatus, TargetPhase, TargetStatus } from '../../../shared/api/status.js';
import { targetName } from '../../../shared/api/target-name.js';
import type { Target } from '../../../shared/api/types.js';
import type { Clock } from '../../../shared/util/clock.js';
import { quote } from '../../../shared/util/text.js';
import { Refusal } from '../refusal.js';
import type { Jobs } from '../store/jobs.js';
import type { Targets } from '../store/targets.js';
import type { Daemons } from './daemons.js';
import type { Standings } from './standings.js';

const NEAREST_FIRST: TargetPhase[] = ['running', 'queued', 'waiting', 'checking', 'requested', 'idle'];

/** Joins what daemons say, what was asked for and what the logs show into one view of the farm. */
export class Board {
  constructor(
    private readonly targets: Targets,
    private readonly jobs: Jobs,
    private readonly daemons: Daemons,
    private readonly standings: Standings,
    private readonly clock: Clock,
  ) {}

  /** Unix seconds. */
  now(): number {
    return Math.floor(this.clock.now() / 1000);
  }

  status(): FarmStatus {
    const all = this.targets.list({ repo: '', arch: '', query: '' }, { limit: -1, offset: 0 });
    return {
      now: this.now(),
      daemons: this.daemons.list(),
      targets: all.flatMap((target) => this.statusOf(target)),
    };
  }

  /** One for each of its architectures. */
  statusOf(target: Target): TargetStatus[] {
    const { id: target_id, repo, paused = false } = target;
    return target.arch.map(({ value: arch }) => {
      const doing = this.doing(target_id, arch);
      const standing = this.standings.find(target_id, arch);
      const {
        version = '',
        outcome = '',
        log_id = 0,
        ended = 0,
        failures = 0,
        failing_since = 0,
      } = standing ?? {};
      return {
        ...{ target_id, name: targetName(target), repo, arch, paused },
        ...doing,
        next_run: paused ? 0 : doing.next_run,
        last_success: Math.max(doing.last_success, standing?.last_success ?? 0),
        ...{ version, outcome, log_id, ended, failures, failing_since },
      };
    });
  }

  doing(
    target: number,
    arch: string,
  ): Pick<TargetStatus, 'phase' | 'since' | 'worker' | 'next_run' | 'last_success'> {
    const said = this.daemons.activityOf(target, arch);
    return said.phase === 'idle' && this.jobs.has(target, arch) ? { ...said, phase: 'requested' } : said;
  }

  /** `wanted` or, if that is empty, the architecture that is nearest to having output. */
  archToFollow(target: Target, wanted: string): string {
    const [best] = this.statusOf(target)
      .filter(({ arch }) => wanted === '' || arch === wanted)
      .sort((a, b) => NEAREST_FIRST.indexOf(a.phase) - NEAREST_FIRST.indexOf(b.phase) || b.ended - a.ended);
    if (best) return best.arch;
    throw new Refusal(
      400,
      `Target ${target.id} is not built for ${wanted ? quote(wanted) : 'any architecture'}.`,
    );
  }
}
