import { getHeapStatistics } from 'node:v8';
import { expect, onTestFinished, test, vi } from 'vitest';
import { shrinkHeapWhenIdle } from '../../../shared/util/heap.js';

const heapSize = () => getHeapStatistics().total_heap_size;

test('the heap that a burst grew is given back once the process is idle, and not before', () => {
  vi.useFakeTimers();
  const usage = vi.spyOn(process, 'cpuUsage').mockReturnValue({ user: 5e6, system: 0 });
  onTestFinished(shrinkHeapWhenIdle());
  onTestFinished(() => {
    vi.useRealTimers();
    usage.mockRestore();
  });

  const held = Array.from({ length: 100 }, () => Array(200_000).fill(0.5));
  const grown = heapSize();
  held.length = 0;
  vi.advanceTimersByTime(60_000);
  expect(heapSize()).toBeGreaterThan(grown - 50e6);

  usage.mockReturnValue({ user: 1000, system: 0 });
  vi.advanceTimersByTime(60_000);
  expect(heapSize()).toBeLessThan(grown - 100e6);
});
