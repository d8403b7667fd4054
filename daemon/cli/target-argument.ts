import type { Command } from 'commander';
import type { ApiClient } from '../../shared/api/client.js';
import { isTargetId } from '../../shared/api/target-name.js';
import { connect } from './connect.js';

/** The help of an argument or flag that takes a target. Call it `<target>`, and completion offers the names. */
export const TARGET_HELP = "a target's id or name, one of its packages, or REPO/NAME";

export interface ChosenTarget {
  id: number;
  /** For messages: `target 3`, or `hello (target 3)` if the user gave a name. */
  label: string;
}

export const chosenAs = (word: string, id: number): ChosenTarget => ({
  id,
  label: isTargetId(word) ? `target ${id}` : `${word} (target ${id})`,
});

/** Connects to the server, and finds the target that the user's word stands for. */
export async function connectToTarget(
  command: Command,
  word: string,
): Promise<ChosenTarget & { client: ApiClient }> {
  const { resolveTarget } = await import('../../shared/api/resolve-target.js');
  const client = await connect(command);
  return { client, ...chosenAs(word, await resolveTarget(client, word)) };
}
