import { messageOf, UsageError } from '../errors.js';

/** The values that each field allows, in rising order. */
export interface CronExpression {
  minutes: number[];
  hours: number[];
  days: number[];
  months: number[];
  /** The hour field is `*`, so the schedule also runs in the hour that repeats when clocks go back. */
  everyHour: boolean;
}

export class CronError extends UsageError {}

interface Field {
  name: string;
  first: number;
  last: number;
}

const MINUTE: Field = { name: 'minute', first: 0, last: 59 };
const HOUR: Field = { name: 'hour', first: 0, last: 23 };
const DAY: Field = { name: 'day of month', first: 1, last: 31 };
const MONTH: Field = { name: 'month', first: 1, last: 12 };
const LONGEST_MONTHS = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const SHAPE = 'A schedule is "minute hour [day [month]]", such as "0 3".';

/** Throws a CronError that says which field is wrong, and why. */
export function parseCron(text: string): CronExpression {
  const words = text.split(/\s+/).filter(Boolean);
  if (words.length === 5)
    throw new CronError(`Five fields were given, but there is no weekday field. ${SHAPE}`);
  if (words.length < 2 || words.length > 4) {
    throw new CronError(`Two to four fields are needed, not ${words.length}. ${SHAPE}`);
  }
  const [minute = '*', hour = '*', day = '*', month = '*'] = words;
  const expression: CronExpression = {
    minutes: parseField(minute, MINUTE),
    hours: parseField(hour, HOUR),
    days: parseField(day, DAY),
    months: parseField(month, MONTH),
    everyHour: hour === '*',
  };
  const earliestDay = Math.min(...expression.days);
  if (expression.months.every((value) => (LONGEST_MONTHS[value - 1] ?? 0) < earliestDay)) {
    throw new CronError(
      `The day of month "${day}" never comes in month "${month}". Choose an earlier day or another month.`,
    );
  }
  return expression;
}

/** What is wrong with a schedule, as a sentence. An empty one stands for the default, and so is fine. */
export function scheduleProblem(text: string): string | undefined {
  try {
    if (text.trim() !== '') parseCron(text);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

function parseField(text: string, field: Field): number[] {
  const values = new Set(text.split(',').flatMap((item) => parseItem(item, field)));
  return [...values].sort((a, b) => a - b);
}

function parseItem(item: string, field: Field): number[] {
  const refuse = (why: string): CronError => new CronError(`The ${field.name} field is wrong: ${why}.`);
  const match = /^(?:\*|(\d+)(?:-(\d+))?)(?:\/(\d+))?$/.exec(item);
  if (!match) throw refuse(`${JSON.stringify(item)} is none of *, a, a-b, */n, a/n and a-b/n`);

  const [, from, to, every] = match;
  const start = from === undefined ? field.first : Number(from);
  const single = from !== undefined && every === undefined;
  const end = Number(to ?? (single ? start : field.last));
  const step = Number(every ?? 1);
  for (const value of [start, end]) {
    if (value < field.first || value > field.last) {
      throw refuse(`${value} is outside ${field.first}-${field.last}`);
    }
  }
  if (start > end) throw refuse(`the range ${start}-${end} runs backward; put the smaller number first`);
  if (step === 0) throw refuse('the step is 0; it must be 1 or more');

  const values: number[] = [];
  for (let value = start; value <= end; value += step) values.push(value);
  return values;
}
