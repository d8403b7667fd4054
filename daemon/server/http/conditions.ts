import type { IncomingHttpHeaders } from 'node:http';

export interface Validators {
  /** The ETag, without its quotes. It must change whenever the bytes do. */
  tag: string;
  /** Unix seconds. */
  modified?: number;
  size: number;
}

/** The status to answer with, and the bytes to send. `end` is exclusive. */
export interface Selection {
  status: 200 | 206 | 304 | 412 | 416;
  start: number;
  end: number;
}

/**
 * Applies a GET's conditions and range, in the order of RFC 9110, section 13.2.2. The `fresh` and
 * `range-parser` packages don't fit: neither handles If-Match or If-Range, `fresh` denies a 304 to a request
 * with `no-cache`, and `range-parser` refuses a suffix range that is longer than the file.
 */
export function select(headers: IncomingHttpHeaders, { tag, modified, size }: Validators): Selection {
  const nothing = (status: Selection['status']): Selection => ({ status, start: 0, end: 0 });
  const lists = (header: string, ...forms: string[]): boolean =>
    header.split(',').some((item) => ['*', ...forms].includes(item.trim()));
  // Gives NaN if either date is missing or unreadable, which makes every comparison false.
  const secondsSince = (header: string | undefined): number =>
    header === undefined ? Number.NaN : Number(modified) - Date.parse(`${header} GMT`) / 1000;
  const { 'if-match': match, 'if-none-match': noneMatch, 'if-range': ifRange, range } = headers;

  if (match ? !lists(match, `"${tag}"`) : secondsSince(headers['if-unmodified-since']) > 0)
    return nothing(412);
  if (
    noneMatch ? lists(noneMatch, `"${tag}"`, `W/"${tag}"`) : secondsSince(headers['if-modified-since']) <= 0
  ) {
    return nothing(304);
  }

  const whole: Selection = { status: 200, start: 0, end: size };
  if (!range || (ifRange && ifRange !== `"${tag}"` && secondsSince(String(ifRange)) !== 0)) return whole;
  // The RFC lets a server ignore Range. This one does so when several ranges are asked for.
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(range) ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return whole;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  const end = first && last ? Math.min(size, Number(last) + 1) : size;
  return start < end ? { status: 206, start, end } : nothing(416);
}
