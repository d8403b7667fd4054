const kept: object[] = [];

/**
 * Keeps a database or a statement from the garbage collector. Built for Node 24.19 or later,
 * better-sqlite3 12 can abort the process when one is collected. `pragma()` makes a statement and drops
 * it, so use `exec`, or a kept statement, in its place.
 */
export function keptAlive<T extends object>(handle: T): T {
  kept.push(handle);
  return handle;
}
