import { currentHeads, describeChange } from '../../builder/inputs.js';
import type { ChangeDetector, EarlyCheck } from './detector.js';

export const sourceMoved: ChangeDetector<EarlyCheck> = async ({ scheduled, record, remoteCache }) => {
  // A source gets credentials only if it is the target's own URL, which the operator gave.
  const heads = await currentHeads(record.heads, (url, branch) =>
    remoteCache.head({ url, trusted: url === scheduled.url }, branch),
  );
  const reason = describeChange(record, { heads });
  return reason ? { reason } : undefined;
};
