import { ASKED_FOR } from '../../queue/queue.js';
import type { Run } from '../run.js';

/** What a target that was never built is taken to need. */
const DEFAULT_SECONDS = 60;

/**
 * Sets each run's `startBy`: the longer the chain of builds that it heads, the earlier. All count from `now`, so
 * no later pass keeps a short build waiting for ever. What a person asked for comes first, with all that it needs.
 */
export function setPriorities(runs: Run[], providersOf: (run: Run) => number[], now: number): void {
  const byId = new Map(runs.map((run) => [run.target.id, run]));
  const providers = new Map(runs.map((run) => [run, providersOf(run).flatMap((id) => byId.get(id) ?? [])]));
  const dependentsLeft = new Map<Run, number>();
  for (const provider of [...providers.values()].flat())
    dependentsLeft.set(provider, (dependentsLeft.get(provider) ?? 0) + 1);

  const duration = ({ state }: Run): number => (state.usual?.seconds ?? DEFAULT_SECONDS) * 1000;
  for (const run of runs)
    run.startBy = now - duration(run) + (run.state.running?.request?.byPerson ? ASKED_FOR : 0);
  // A run joins the list once all its dependents are done. Members of a cycle never do, so a chain ends at them.
  const settled = runs.filter((run) => !dependentsLeft.has(run));
  for (const run of settled) {
    for (const provider of providers.get(run) ?? []) {
      provider.startBy = Math.min(provider.startBy, run.startBy - duration(provider));
      dependentsLeft.set(provider, (dependentsLeft.get(provider) ?? 0) - 1);
      if (dependentsLeft.get(provider) === 0) settled.push(provider);
    }
  }
}
