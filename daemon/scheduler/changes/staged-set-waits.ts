import type { Change, LateCheck } from './detector.js';

/** A staged set would break the target's packages, and is published only once they are rebuilt against it. */
export async function stagedSetWaits({
  scheduled,
  repoIndex,
}: Omit<LateCheck, 'record'>): Promise<Change | undefined> {
  const { sets } = await repoIndex.staging();
  const wanted = sets
    .flatMap(({ rebuilds }) => rebuilds)
    .find(({ target_id }) => target_id === scheduled.target.id);
  return (
    wanted && {
      reason: `a staged set waits for it, since ${wanted.reason}`,
      forSet: true,
      causes: [wanted.cause],
    }
  );
}
