const two = (value: number): string => String(value).padStart(2, '0');

/** `YYYY-MM-DD HH:MM:SS` in the local time zone. */
export function formatLocalTime(time: number): string {
  const date = new Date(time);
  const day = `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())}`;
  return `${day} ${two(date.getHours())}:${two(date.getMinutes())}:${two(date.getSeconds())}`;
}

/** Reads `YYYY-MM-DD[ HH:MM[:SS]]` in the local time zone. Undefined if the calendar has no such time. */
export function parseLocalTime(text: string): number | undefined {
  const match = /^([1-9]\d{3}-\d\d-\d\d)(?:[ T](\d\d:\d\d)(:\d\d)?)?$/.exec(text.trim());
  if (!match) return undefined;
  const iso = `${match[1]}T${match[2] ?? '00:00'}${match[3] ?? ':00'}`;
  // Date turns 30 February into a day in March; the round trip shows that.
  if (new Date(`${iso}Z`).toJSON() !== `${iso}.000Z`) return undefined;
  return new Date(iso).getTime();
}
