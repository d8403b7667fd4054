import { Refusal } from '../../shared/api/answers.js';
import type { ApiClient } from '../../shared/api/client.js';
import { type TargetReview, targetReview } from '../../shared/api/reviews.js';
import { Aur } from '../../shared/aur/rpc.js';
import { isReviewed } from '../../shared/review/settings.js';
import type { BuildHost } from '../builder/build-context.js';
import type { ApprovalFinder } from '../builder/local/local-job.js';
import { AurIndex } from '../scheduler/aur/aur-index.js';
import { approvalIn, describeWaitingChange } from '../scheduler/review/approved-recipe.js';
import { Gate, type GateCheck } from '../scheduler/review/gate.js';

// The command line passes recipes through the same gate as the daemon.

interface LocalReview {
  host: BuildHost;
  client: ApiClient;
  signal: AbortSignal;
}

export async function checkHere(
  { host, client, signal }: LocalReview,
  check: GateCheck,
): Promise<TargetReview | null> {
  const rpc = new Aur(host.config.aur_url, { clock: host.clock, signal });
  const gate = new Gate({ host, client, aur: new AurIndex(rpc, host.log, signal) }, signal);
  try {
    return await gate.check(check);
  } finally {
    await gate.close();
    await rpc.close();
  }
}

export const findApproval: ApprovalFinder = async (local, target) => {
  if (!isReviewed(target)) return undefined;
  const { host, client, signal } = local;
  const review = await checkHere(local, { target }).catch((error: unknown) => {
    if (!(error instanceof Refusal && error.status === 403)) throw error;
    host.log.info('This token cannot propose a recipe, so the one that is approved already is used.');
    return targetReview(client, target.id, signal);
  });
  if (!review) return undefined;
  const { commit, ...approval } = approvalIn(review);
  const hold = describeWaitingChange(review);
  if (hold) host.log.info(`Using the approved recipe. ${hold}`);
  return { commit, approval };
};
