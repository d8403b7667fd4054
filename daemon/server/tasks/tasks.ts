import type { Database } from '../../../shared/util/sqlite.js';
import { snapshotState } from '../backup/snapshot.js';
import { inspect } from '../repository/inspect.js';
import { indexDistribution } from '../staging/distribution-index.js';
import { planArch, previewRollback } from '../staging/plan.js';
import { describeArchives, readLibraryNeeds } from '../staging/read-facts.js';

/**
 * The work that would keep the server from answering, and so runs in a thread. A task takes one value that
 * can be sent to a thread, and then a function that gives it the state, which it may only read.
 */
const TASKS = {
  inspect,
  describeArchives,
  readLibraryNeeds,
  indexDistribution,
  planArch,
  previewRollback,
  snapshotState,
};

export type TaskName = keyof typeof TASKS;
export type InputOf<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[0];
export type OutputOf<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]>>;

export async function runTask(name: TaskName, input: unknown, state: () => Database): Promise<unknown> {
  return await TASKS[name](input as never, state);
}
