import { formatSize } from '../../shared/util/text.js';
import type { BuildContext } from './build-context.js';
import { resultOfFailure } from './failure.js';
import type { BuildJob, BuildResult } from './job.js';
import { ALONE, type MemoryBudget, type MemoryClaim } from './memory-budget.js';
import type { PipelineOutput } from './pipeline.js';

/** Memory is sampled, so a build that was seen this near to its limit is taken to have reached it. */
const NEAR_LIMIT = 0.9;

interface MemoryWait {
  budget: MemoryBudget;
  signal: AbortSignal;
  /** Called with true when the build begins to wait for memory, and with false when it goes on. */
  onWait(isWaiting: boolean): void;
}

/** Runs `attempt` once the job's usual peak fits and, if it runs out of memory beside others, once more alone. */
export async function buildWithinMemory<Output extends PipelineOutput>(
  { job, log }: Pick<BuildContext, 'job' | 'log'>,
  { budget, signal, onWait }: MemoryWait,
  attempt: (onMemory: MemoryClaim['noteUse']) => Promise<Output>,
): Promise<Output | PipelineOutput> {
  let hadCompany = false;
  const attemptWith = async (bytes: number, waitNote: string): Promise<Output | PipelineOutput> => {
    let isWaiting = false;
    const wait = (): void => {
      isWaiting = true;
      log.note(waitNote);
      onWait(true);
    };
    try {
      return await budget.use({ bytes, signal, onWait: wait }, async (claim) => {
        if (isWaiting) onWait(false);
        isWaiting = false;
        const output = await attempt(claim.noteUse);
        hadCompany = claim.hadCompany;
        return output;
      });
    } catch (error) {
      // As a result, and not an error, the end of the wait keeps the log of an earlier attempt.
      if (isWaiting) return { result: resultOfFailure(error), packages: [] };
      throw error;
    }
  };

  const peak = Math.min(job.usualMemory ?? 0, job.limits.memory || Number.POSITIVE_INFINITY);
  const first = await attemptWith(
    peak,
    `Waiting for other builds to leave enough memory${peak > 0 ? `: this one usually needs ${formatSize(peak)}` : ''}`,
  );
  if (!hadCompany || !mayFitAlone(job, first.result)) return first;
  log.note('The build ran out of memory beside other builds. Trying once more, alone.');
  return await attemptWith(ALONE, 'Waiting for the other builds to end');
}

function mayFitAlone({ limits }: BuildJob, { outcome, usage }: BuildResult): boolean {
  const reachedLimit = limits.memory > 0 && (usage?.memory ?? 0) >= limits.memory * NEAR_LIMIT;
  return outcome === 'out-of-memory' && !reachedLimit;
}
