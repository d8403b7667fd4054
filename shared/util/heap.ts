import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** For a process that mostly waits. Left to itself, V8 would keep a third more memory for months. */
export function favourSmallHeap(): void {
  setFlagsFromString('--optimize-for-size');
}

const COLLECT_AFTER_BYTES = 8 * 1024 ** 2;

let collect: ((options: { type: 'minor' }) => void) | undefined;
let uncollected = 0;

/**
 * Call it for each chunk of a stream that may be huge. Each is a new buffer outside the heap, and V8 lets
 * tens of megabytes of those pile up. Collecting the young generation frees them in about a millisecond.
 */
export function noteGarbage(chunk: Uint8Array): void {
  uncollected += chunk.length;
  if (uncollected < COLLECT_AFTER_BYTES) return;
  uncollected = 0;
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('globalThis.gc');
  }
  collect?.({ type: 'minor' });
}
