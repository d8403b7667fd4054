import type { Engine } from './engine.js';

/** A container's own memory counters, under cgroups v2 and v1. */
const COUNTERS = ['/sys/fs/cgroup/memory.events', '/sys/fs/cgroup/memory/memory.oom_control'];
const DEADLINE_MS = 10_000;
const OUTPUT_KEPT_CHARACTERS = 1000;

/**
 * Whether the kernel has killed a process of a running container for lack of memory. Podman's own
 * flag misses a process that `exec` started. False if the container can't say.
 */
export async function kernelCountsOomKill(engine: Engine, container: string): Promise<boolean> {
  let output = '';
  const onOutput = (stream: string, chunk: Buffer): void => {
    if (stream === 'stdout') output = (output + chunk.toString()).slice(0, OUTPUT_KEPT_CHARACTERS);
  };
  const spec = { command: ['cat', ...COUNTERS], user: 'root', env: {}, onOutput };
  await engine.exec(container, spec, AbortSignal.timeout(DEADLINE_MS)).catch(() => {});
  return /^oom_kill [1-9]/m.test(output);
}
