// pacman's order of versions. The tests compare it with `vercmp`, including its quirks.

/** -1 if `a` is older than `b`, 1 if it is newer, and 0 if pacman takes them for the same. */
export function compareVersions(a: string, b: string): number {
  if (a === b) return 0;
  const [left, right] = [split(a), split(b)];
  return (
    compareParts(left.epoch, right.epoch) ||
    compareParts(left.pkgver, right.pkgver) ||
    // A version with no release matches every release.
    (left.pkgrel === undefined || right.pkgrel === undefined ? 0 : compareParts(left.pkgrel, right.pkgrel))
  );
}

function split(version: string): { epoch: string; pkgver: string; pkgrel?: string } {
  // pacman counts the length of a separator in bytes.
  const bytes = Buffer.from(version).toString('latin1');
  const [prefix = '', digits] = /^(\d*):/.exec(bytes) ?? [];
  const epoch = digits || '0';
  const dash = bytes.lastIndexOf('-');
  if (dash < 0) return { epoch, pkgver: bytes.slice(prefix.length) };
  return { epoch, pkgver: bytes.slice(prefix.length, dash), pkgrel: bytes.slice(dash + 1) };
}

/** A run of digits or of letters, and the separator before it. At the end, the run is empty. */
const SEGMENT = /([^A-Za-z\d]*)(\d+|[A-Za-z]+|$)/g;

function compareParts(a: string, b: string): number {
  const others = b.matchAll(SEGMENT);
  for (const [whole, gap = '', run = ''] of a.matchAll(SEGMENT)) {
    const [otherWhole = '', otherGap = '', otherRun = ''] = others.next().value ?? [];
    if (whole === '' || otherWhole === '') return compareTails(whole, otherWhole);
    if (run === '' || otherRun === '') return compareTails(run, otherRun);
    const order = Math.sign(gap.length - otherGap.length) || compareRuns(run, otherRun);
    if (order !== 0) return order;
  }
  return 0;
}

/** One side has ended. The other is newer, unless it goes on with a letter, as `1.0rc` does. */
function compareTails(a: string, b: string): number {
  if (a === b) return 0;
  const isOlder = a === '' ? !/^[A-Za-z]/.test(b) : /^[A-Za-z]/.test(a);
  return isOlder ? -1 : 1;
}

function compareRuns(a: string, b: string): number {
  const [isNumber, otherIsNumber] = [/^\d/.test(a), /^\d/.test(b)];
  if (isNumber !== otherIsNumber) return isNumber ? 1 : -1;
  const [left, right] = isNumber ? [BigInt(a), BigInt(b)] : [a, b];
  return Number(left > right) - Number(left < right);
}
