import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

// Each chunk of an upload is a new buffer outside the heap, and V8 lets tens of megabytes of those pile
// up, more in each version. Collecting the young generation frees them in about a millisecond.

const COLLECT_AFTER_BYTES = 8 * 1024 ** 2;

let collect: ((options: { type: 'minor' }) => void) | undefined;
let uncollected = 0;

/** Call it for each chunk of a stream that may be huge. */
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
