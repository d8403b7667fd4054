import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { scheduleProblem } from '../cron/expression.js';
import { archProblem } from '../names.js';
import { parseSize } from '../util/text.js';

// The kinds of value that a key can have. The environment holds only text, and people quote numbers
// in files, so each kind reads its text form too. A message follows the key's name: "port must be…".

/** A kind read by `read`, which returns undefined to refuse the value. */
function kind<T>(expected: string, read: (input: unknown) => T | undefined): z.ZodType<T> {
  return z.unknown().transform((input, context) => {
    const value = read(typeof input === 'string' ? input.trim() : input);
    if (value !== undefined) return value;
    context.addIssue({ code: 'custom', message: `must be ${expected}` });
    return z.NEVER;
  });
}

function toNumber(input: unknown): number {
  if (typeof input === 'string' && /^[+-]?(\d+\.?\d*|\.\d+)$/.test(input)) return Number(input);
  return typeof input === 'number' && Number.isFinite(input) ? input : Number.NaN;
}

export const text: z.ZodType<string> = kind('text in quotes', (input) =>
  typeof input === 'string' ? input : undefined,
);

export function matching(pattern: RegExp, expected: string): z.ZodType<string> {
  return kind(expected, (input) => (typeof input === 'string' && pattern.test(input) ? input : undefined));
}

/** Text for which `problem` reports nothing. */
function checked(expected: string, problem: (value: string) => string | undefined): z.ZodType<string> {
  return text.superRefine((value, context) => {
    const why = problem(value);
    if (why) context.addIssue({ code: 'custom', message: `must be ${expected}. ${why.replace(/\.$/, '')}` });
  });
}

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `, ${least} or more` : ` from ${least} to ${most}`;
  return kind(`a whole number${range}`, (input) => {
    const value = toNumber(input);
    return Number.isInteger(value) && value >= least && value <= most ? value : undefined;
  });
}

/** A number that may have a fraction. */
export function amount(unit: string, least: number): z.ZodType<number> {
  return kind(`a number of ${unit}, ${least} or more`, (input) => {
    const value = toNumber(input);
    return value >= least ? value : undefined;
  });
}

export const flag: z.ZodType<boolean> = kind('true or false', (input) => {
  if (typeof input === 'object') return undefined;
  if (/^(true|yes|on|1)$/i.test(String(input))) return true;
  return /^(false|no|off|0)$/i.test(String(input)) ? false : undefined;
});

/** Bytes. */
export const size: z.ZodType<number> = kind('a size, such as "512 MiB" or "16 GiB"', (input) =>
  typeof input === 'object' ? undefined : parseSize(String(input)),
);

/** One of a few words, in any letter case. */
export function choice<const T extends string>(...words: T[]): z.ZodType<T> {
  return kind(`one of ${words.join(', ')}`, (input) =>
    words.find((word) => typeof input === 'string' && word.toLowerCase() === input.toLowerCase()),
  );
}

export function expandPath(value: string): string {
  return resolve(/^~(\/|$)/.test(value) ? join(homedir(), value.slice(1)) : value);
}

/** An absolute path. `~` is the home folder, and a relative path starts at the working folder. */
export const path: z.ZodType<string> = text.transform(expandPath);

export const httpUrl: z.ZodType<string> = kind('a URL such as "http://localhost:8000"', (input) =>
  typeof input === 'string' && /^https?:\/\/\S+$/i.test(input) && URL.canParse(input) ? input : undefined,
);

/** A URL to which paths are added: it has no trailing slash. */
export const baseUrl: z.ZodType<string> = httpUrl
  .refine((value) => !/[?#]/.test(value), 'must be a URL with no ? or # part')
  .transform((value) => value.replace(/\/+$/, ''));

export const schedule: z.ZodType<string> = checked('a schedule', (value) =>
  value === '' ? 'It is blank' : scheduleProblem(value),
);

export const arch: z.ZodType<string> = checked('an architecture', archProblem);

/** A list of text, or one text whose lines are the items. */
export const lines: z.ZodType<string[]> = kind('text, or a list of text', (input) => {
  const items: unknown[] = Array.isArray(input) ? input : [input];
  if (!items.every((item) => typeof item === 'string')) return undefined;
  return items.flatMap((item) => item.split(/\r?\n/)).filter((line) => line.trim() !== '');
});

/** One or more architectures, as a list or as text with commas between them. */
export const archs: z.ZodType<[string, ...string[]]> = lines
  .transform((items) => [...new Set(items.flatMap((item) => item.split(/[\s,]+/)).filter(Boolean))])
  .superRefine((names, context) => {
    const why = names.length === 0 ? 'It is empty' : names.map(archProblem).find(Boolean);
    if (why)
      context.addIssue({
        code: 'custom',
        message: `must be one or more architectures. ${why.replace(/\.$/, '')}`,
      });
  })
  .transform((names) => names as [string, ...string[]]);
