import { setTimeout as sleep } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';
import { expect, onTestFinished, test, vi } from 'vitest';
import { shrinkHeapWhenIdle } from '../../../shared/util/heap.js';
import { until } from '../../support/process.js';

const heapSize = () => getHeapStatistics().total_heap_size;

test('the heap that a burst grew is given back once the process is idle, and not before', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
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
  await sleep(300);
  expect(heapSize()).toBeGreaterThan(grown - 50e6);

  usage.mockReturnValue({ user: 1000, system: 0 });
  vi.advanceTimersByTime(30_000);
  await until(() => heapSize() < grown - 100e6, undefined, 5000);
});
