import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const COLLECT_AFTER_BYTES = 8 * 1024 ** 2;
const CHECK_INTERVAL_MS = 30_000;
/** A process is idle if it used less than this share of a core since the last check. */
const IDLE_SHARE = 0.01;

let collector: ((options: { type: 'minor' }) => void) | undefined;
let uncollected = 0;

function collectYoung(): void {
  if (!collector) {
    setFlagsFromString('--expose-gc');
    collector = runInNewContext('globalThis.gc');
  }
  collector?.({ type: 'minor' });
}

/**
 * Unlike `gc()`, the inspector's collection also compacts the heap and gives its free pages back. A session in
 * the process itself opens no port.
 */
async function collectAll(): Promise<void> {
  const { Session } = await import('node:inspector/promises');
  const session = new Session();
  session.connect();
  await session.post('HeapProfiler.collectGarbage');
  // V8 still uses the session when it answers.
  setImmediate(() => session.disconnect());
}

/** For a process that mostly waits. Without this flag, V8 keeps about a third more memory indefinitely. */
export function favourSmallHeap(): void {
  setFlagsFromString('--optimize-for-size');
}

/**
 * Call it for each chunk of a stream that may be huge. Chunks live outside the heap, so V8 lets them pile up.
 * Forcing a minor collection takes about a millisecond, and lowers the peak of a large upload by 15 MB.
 */
export function noteGarbage(chunk: Uint8Array): void {
  uncollected += chunk.length;
  if (uncollected < COLLECT_AFTER_BYTES) return;
  uncollected = 0;
  collectYoung();
}

/**
 * Shrinks the heap once the process is idle. V8 collects only as it allocates, so a service would keep the
 * peak of its last burst, and miss its goal for idle memory. Unlike `favourSmallHeap`, this does not slow the
 * work. Returns a function that stops it.
 */
export function shrinkHeapWhenIdle(): () => void {
  const heapSize = (): number => getHeapStatistics().total_heap_size;
  let floor = 0;
  let before = process.cpuUsage();
  const timer = setInterval(async () => {
    const { user, system } = process.cpuUsage(before);
    if ((user + system) / 1000 < CHECK_INTERVAL_MS * IDLE_SHARE && heapSize() > floor + COLLECT_AFTER_BYTES) {
      // Node can be built without the inspector.
      await collectAll().catch(() => {});
      floor = heapSize();
    }
    before = process.cpuUsage();
  }, CHECK_INTERVAL_MS).unref();
  return () => clearInterval(timer);
}
