import type { CronExpression } from './expression.js';

const MINUTE_MS = 60_000;
const DAY_MS = 24 * 60 * MINUTE_MS;

// A "reading" is what the local wall clock shows, written as if it were a UTC time.
const offsetAt = (time: number): number => -new Date(time).getTimezoneOffset() * MINUTE_MS;

/**
 * The first time strictly after `now` at which the expression is due, in the local time zone.
 * A time that a clock change skips is due at the first moment after the gap. One that it repeats is
 * due the first time only, unless the hour field is `*`.
 */
export function nextTime(expression: CronExpression, now: number): number {
  // Near a clock change, an earlier reading can be a later time, so search a little on both sides.
  const offsets = [offsetAt(now - DAY_MS), offsetAt(now + DAY_MS)];
  let best = Number.POSITIVE_INFINITY;
  let lastReading = Number.POSITIVE_INFINITY;
  for (const reading of readingsFrom(expression, now + Math.min(...offsets))) {
    if (reading > lastReading) break;
    const times = timesOf(reading);
    for (const time of expression.everyHour ? times : times.slice(0, 1)) {
      if (time <= now || time >= best) continue;
      best = time;
      lastReading = best + Math.max(offsetAt(best - DAY_MS), offsetAt(best));
    }
  }
  return best;
}

/** Yields the matching readings in order, for ever. The parser has checked that there are some. */
function* readingsFrom(expression: CronExpression, start: number): Generator<number> {
  for (let day = Math.floor(start / DAY_MS) * DAY_MS; ; day += DAY_MS) {
    const date = new Date(day);
    if (!expression.months.includes(date.getUTCMonth() + 1)) {
      day = Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1, 0);
      continue;
    }
    if (!expression.days.includes(date.getUTCDate())) continue;
    for (const hour of expression.hours) {
      for (const minute of expression.minutes) {
        const reading = day + (hour * 60 + minute) * MINUTE_MS;
        if (reading >= start) yield reading;
      }
    }
  }
}

/** The times at which the clock shows `reading`: one, two or, if it is skipped, the end of the gap. */
function timesOf(reading: number): number[] {
  const before = offsetAt(reading - DAY_MS);
  const after = offsetAt(reading + DAY_MS);
  if (before === after) return [reading - before];
  const times = [reading - before, reading - after].filter((time) => time + offsetAt(time) === reading);
  if (times.length > 0) return times;

  let endOfGap = reading - after;
  while (offsetAt(endOfGap) === before) endOfGap += MINUTE_MS;
  return [endOfGap];
}
