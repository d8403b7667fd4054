import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { CronError, parseCron } from '../../../shared/cron/expression.js';
import { nextTime } from '../../../shared/cron/next-time.js';
import { formatLocalTime, parseLocalTime } from '../../../shared/util/local-time.js';

afterEach(() => vi.unstubAllEnvs());

function nextTimes(text, from, count) {
  let time = new Date(from).getTime();
  return Array.from({ length: count }, () => {
    time = nextTime(parseCron(text), time);
    return time;
  });
}
const local = (text, from, count) =>
  nextTimes(text, from, count).map((time) => formatLocalTime(time).slice(0, 16));
const utc = (text, from, count) =>
  nextTimes(text, from, count).map((time) => new Date(time).toISOString().slice(5, 16));

test('steps count from the start of their range', () => {
  expect(parseCron('0 0 */7').days).toEqual([1, 8, 15, 22, 29]);
  expect(parseCron(' 50/4\t 3-12/4,1 ')).toMatchObject({ minutes: [50, 54, 58], hours: [1, 3, 7, 11] });
});

test('the next time is strictly after now, and a leap day comes', () => {
  expect(local('0 3', '2026-01-01T03:00:00', 1)).toEqual(['2026-01-02 03:00']);
  expect(local('0 0 29 2', '2096-03-01T00:00:00', 1)).toEqual(['2104-02-29 00:00']);
});

test.each([
  ['5', 'Two to four fields'],
  ['0 3 * * 1', 'no weekday'],
  ['60 0', 'minute field is wrong: 60 is outside 0-59'],
  ['0 24', 'hour field'],
  ['0 0 0', 'day of month field'],
  ['0 0 1 13', 'month field'],
  ['9-3 0', 'runs backward'],
  ['*/0 0', 'step is 0'],
  ['0 0 1 jan', '"jan" is none of'],
  ['1,,2 0', '"" is none of'],
  ['0 0 30 2', 'never comes'],
  ['0 0 31 4,6', 'never comes'],
])('%j is refused', (text, why) => {
  expect(() => parseCron(text)).toThrow(why);
});

test('a skipped time runs once after the gap, and a repeated one once unless the hour is *', () => {
  vi.stubEnv('TZ', 'Europe/Berlin');
  expect(local('15,45 2', '2026-03-29T00:00:00', 2)).toEqual(['2026-03-29 03:00', '2026-03-30 02:15']);
  expect(local('0 2,3', '2026-03-29T00:00:00', 2)).toEqual(['2026-03-29 03:00', '2026-03-30 02:00']);
  expect(utc('30 2', '2026-10-24T22:00:00Z', 2)).toEqual(['10-25T00:30', '10-26T01:30']);
  expect(utc('10,30 *', '2026-10-25T00:00:00Z', 5)).toEqual([
    '10-25T00:10',
    '10-25T00:30',
    '10-25T01:10',
    '10-25T01:30',
    '10-25T02:10',
  ]);
});

/** A field's text, and its values worked out another way. */
const field = (first, last) => {
  const number = fc.integer({ min: first, max: last });
  const item = fc
    .tuple(number, number, fc.integer({ min: 1, max: last }), fc.nat(5))
    .map(([x, y, n, form]) => {
      const [a, b] = [Math.min(x, y), Math.max(x, y)];
      return [
        ['*', first, last, 1],
        [`${a}`, a, a, 1],
        [`${a}-${b}`, a, b, 1],
        [`*/${n}`, first, last, n],
        [`${a}/${n}`, a, last, n],
        [`${a}-${b}/${n}`, a, b, n],
      ][form];
    });
  return fc.array(item, { minLength: 1, maxLength: 2 }).map((items) => ({
    text: items.map(([text]) => text).join(','),
    has: (value) =>
      items.some(([, from, to, step]) => value >= from && value <= to && (value - from) % step === 0),
  }));
};

test.each([
  ['UTC', '2026-01-31T00:00:00Z'],
  ['America/New_York', '2026-03-08T07:00:00Z'],
  ['America/New_York', '2026-11-01T06:00:00Z'],
  ['Australia/Lord_Howe', '2026-04-04T15:00:00Z'],
  ['America/Santiago', '2026-09-06T04:00:00Z'],
])('in %s around %s, the next time is what a clock watched minute by minute gives', (zone, change) => {
  vi.stubEnv('TZ', zone);
  const reading = (time) => time - new Date(time).getTimezoneOffset() * 60_000;
  fc.assert(
    fc.property(
      field(0, 59),
      field(0, 23),
      fc.integer({ min: -10_000, max: 5000 }),
      (minute, hour, seconds) => {
        const now = Date.parse(change) + seconds * 1000;
        const matches = (shown) =>
          minute.has(new Date(shown).getUTCMinutes()) && hour.has(new Date(shown).getUTCHours());
        let time = Date.parse(change) - 4 * 3_600_000;
        for (let highest = reading(time); ; ) {
          time += 60_000;
          let due = hour.text === '*' && matches(reading(time));
          for (; highest < reading(time); highest += 60_000) due ||= matches(highest + 60_000);
          if (due && time > now) break;
        }
        expect(nextTime(parseCron(`${minute.text} ${hour.text}`), now)).toBe(time);
      },
    ),
  );
});

test('days and months hold exactly what their fields say', () => {
  fc.assert(
    fc.property(field(1, 28), field(1, 12), fc.integer({ min: 0, max: 2 ** 41 }), (day, month, now) => {
      const { days, months } = parseCron(`0 12 ${day.text} ${month.text}`);
      for (let value = 1; value <= 28; value++) expect(days.includes(value)).toBe(day.has(value));
      const next = new Date(nextTime(parseCron(`0 12 ${day.text} ${month.text}`), now));
      expect([days.includes(next.getDate()), month.has(next.getMonth() + 1), next.getTime() > now]).toEqual([
        true,
        true,
        true,
      ]);
      expect(months.every(month.has)).toBe(true);
    }),
  );
});

test('any text is either a schedule with a next time, or refused with a reason', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'0129*/-, x'), maxLength: 12 }), (text) => {
      try {
        expect(nextTime(parseCron(text), 0)).toBeGreaterThan(0);
      } catch (error) {
        expect(error).toBeInstanceOf(CronError);
      }
    }),
    { numRuns: 2000 },
  );
});

test('a local time is read back as it was written, and one that the calendar lacks is refused', () => {
  expect(formatLocalTime(parseLocalTime('2028-02-29 23:59:58'))).toBe('2028-02-29 23:59:58');
  expect(['2026-02-29 00:00:00', '2026-01-01 24:00:00', 'soon'].map(parseLocalTime)).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});
