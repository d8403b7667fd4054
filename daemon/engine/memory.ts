import type { Engine } from './engine.js';

/** A container's own memory counters, under cgroups v2 and v1. */
const OOM_COUNTERS = ['/sys/fs/cgroup/memory.events', '/sys/fs/cgroup/memory/memory.oom_control'];
const USAGE_COUNTERS = ['/sys/fs/cgroup/memory.stat', '/sys/fs/cgroup/memory/memory.stat'];
const DEADLINE_MS = 10_000;
const OUTPUT_KEPT_CHARACTERS = 8000;

export type MemoryCounters = Partial<Record<string, number>>;

/**
 * The bytes that the kernel can't free without swap, by the counters of `memory.stat` under cgroups v2 or v1.
 * The page cache is left out, since it grows to fill whatever memory there is.
 */
export function unreclaimableBytes(counters: MemoryCounters): number | undefined {
  const anonymous = counters.anon ?? counters.total_rss;
  return anonymous === undefined ? undefined : anonymous + (counters.shmem ?? counters.total_shmem ?? 0);
}

/** The counters of `memory.stat`, read inside a running container, for an engine whose stats lack them. */
export const readUsageCounters = (engine: Engine, container: string): Promise<MemoryCounters> =>
  readCounters(engine, container, USAGE_COUNTERS);

/**
 * Whether the kernel has killed a process of a running container for lack of memory. Podman's own
 * flag misses a process that `exec` started. False if the container can't say.
 */
export async function kernelCountsOomKill(engine: Engine, container: string): Promise<boolean> {
  return ((await readCounters(engine, container, OOM_COUNTERS)).oom_kill ?? 0) > 0;
}

async function readCounters(engine: Engine, container: string, files: string[]): Promise<MemoryCounters> {
  let output = '';
  const onOutput = (stream: string, chunk: Buffer): void => {
    if (stream === 'stdout') output = (output + chunk.toString()).slice(0, OUTPUT_KEPT_CHARACTERS);
  };
  const spec = { command: ['cat', ...files], user: 'root', env: {}, onOutput };
  await engine.exec(container, spec, AbortSignal.timeout(DEADLINE_MS)).catch(() => {});
  const lines = [...output.matchAll(/^(\w+) (\d{1,14})$/gm)];
  return Object.fromEntries(lines.map(([, name, value]) => [name, Number(value)]));
}
