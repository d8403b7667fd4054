import { quote } from '../util/text.js';

// A target's `review` and `min_age`.

export const REVIEW_LEVELS = ['off', 'risky', 'all'] as const;
export type ReviewLevel = (typeof REVIEW_LEVELS)[number];

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const AGE = /^(\d{1,6})([smhdw])$/;

export function reviewProblem(level: string): string | undefined {
  if (level === '' || REVIEW_LEVELS.includes(level as ReviewLevel)) return undefined;
  return `The review level ${quote(level)} is unknown. Use off, risky or all.`;
}

/** An age of zero is stored as none. */
export const normalizeAge = (age: string): string => age.trim().replace(/^0+[smhdw]?$/, '');

export function minAgeProblem(age: string): string | undefined {
  if (normalizeAge(age) === '' || AGE.test(age.trim())) return undefined;
  return `The minimum age ${quote(age)} is not a whole number with s, m, h, d or w. Write it as 12h or 3d.`;
}

export function ageInSeconds(age: string): number {
  const [, count = 0, unit = ''] = AGE.exec(age) ?? [];
  return Number(count) * (UNIT_SECONDS[unit] ?? 0);
}

export const levelOf = ({ review }: { review?: string }): ReviewLevel => (review || 'off') as ReviewLevel;

/** Whether only approved recipes are built. With `min_age` alone, every change passes once it is old enough. */
export const isReviewed = (target: { review?: string; min_age?: string }): boolean =>
  levelOf(target) !== 'off' || Boolean(target.min_age);
