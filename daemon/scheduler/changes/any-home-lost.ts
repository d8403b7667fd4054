import type { ChangeDetector, LateCheck } from './detector.js';

/** The target's `any` packages were left to another architecture, which has since lost its workers. */
export const anyHomeLost: ChangeDetector<LateCheck> = async ({ record, anyHome }) =>
  record.leftToHome && !anyHome ? { reason: 'no other architecture builds it any more' } : undefined;
