import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const COLLECT_AFTER_BYTES = 8 * 1024 ** 2;
const LOOK_MS = 30_000;
/** A process that used less of a core than this since the last look is idle. */
const IDLE_SHARE = 0.01;

let collector: ((options?: { type: 'minor' }) => void) | undefined;
let uncollected = 0;

function collect(kind: 'young' | 'all'): void {
  if (!collector) {
    setFlagsFromString('--expose-gc');
    collector = runInNewContext('globalThis.gc');
  }
  if (kind === 'all') collector?.();
  else collector?.({ type: 'minor' });
}

/** For a process that mostly waits. Left to itself, V8 would keep a third more memory for months. */
export function favourSmallHeap(): void {
  setFlagsFromString('--optimize-for-size');
}

/**
 * Call it for each chunk of a stream that may be huge. Each is a new buffer outside the heap, and V8 lets
 * tens of megabytes of those pile up. Collecting the young generation frees them in about a millisecond.
 */
export function noteGarbage(chunk: Uint8Array): void {
  uncollected += chunk.length;
  if (uncollected < COLLECT_AFTER_BYTES) return;
  uncollected = 0;
  collect('young');
}

/**
 * Gives back the heap that a burst of work grew, once the process is idle: V8 collects only as it
 * allocates. Unlike `favourSmallHeap`, it costs the work nothing. Returns the function that stops it.
 */
export function shrinkHeapWhenIdle(): () => void {
  const heapSize = (): number => getHeapStatistics().total_heap_size;
  let floor = 0;
  let before = process.cpuUsage();
  const timer = setInterval(() => {
    const { user, system } = process.cpuUsage(before);
    if ((user + system) / 1000 < LOOK_MS * IDLE_SHARE && heapSize() > floor + COLLECT_AFTER_BYTES) {
      collect('all');
      floor = heapSize();
    }
    before = process.cpuUsage();
  }, LOOK_MS).unref();
  return () => clearInterval(timer);
}
