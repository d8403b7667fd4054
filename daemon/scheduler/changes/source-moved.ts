import { currentHeads, describeChange } from '../../builder/inputs.js';
import type { ChangeDetector, EarlyCheck } from './detector.js';

export const sourceMoved: ChangeDetector<EarlyCheck> = async ({ scheduled, record, remoteCache }) => {
  // A source gets credentials only if it is the target's own URL, which the operator gave.
  const heads = await currentHeads(record.heads, (url, branch) =>
    remoteCache.head({ url, trusted: url === scheduled.url }, branch),
  );
  const reason = describeChange(record, { heads });
  // A new tag is often on another branch, and then changes no version.
  const routine = heads.every(({ commit }, index) => commit === record.heads[index]?.commit);
  return reason ? { reason, routine } : undefined;
};
