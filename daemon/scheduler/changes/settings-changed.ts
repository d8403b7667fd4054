import { describeChange, settingsOf } from '../../builder/inputs.js';
import type { ChangeDetector, EarlyCheck } from './detector.js';

export const settingsChanged: ChangeDetector<EarlyCheck> = async ({ scheduled, record }) => {
  const reason = describeChange(record, { settings: settingsOf(scheduled.target) });
  return reason ? { reason } : undefined;
};
