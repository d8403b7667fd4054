import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Remotes } from './remotes.js';

/** Where a commit is in a clone: at or before the checkout, after it, or in no branch or tag. */
export type CommitPlace = 'earlier' | 'later' | 'gone';

/** Undefined if `folder` is no clone, and so has no history to tell by. */
export async function placeOfCommit(
  remotes: Remotes,
  folder: string,
  commit: string,
  signal: AbortSignal,
): Promise<CommitPlace | undefined> {
  if (!existsSync(join(folder, '.git')) || !/^[0-9a-f]{40,64}$/.test(commit)) return undefined;
  const lists = async (...args: string[]): Promise<boolean> =>
    (await remotes.local(['rev-list', '--max-count=1', ...args, '--'], folder, signal)).trim() !== '';
  if (!(await lists('--ignore-missing', commit))) return 'gone';
  if (!(await lists(commit, '--not', 'HEAD'))) return 'earlier';
  // A dumb HTTP host hands out whole packs, with commits that no ref leads to.
  return (await lists(commit, '--not', '--all')) ? 'gone' : 'later';
}
