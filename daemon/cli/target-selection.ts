import type { Command } from 'commander';
import type { ApiClient } from '../../shared/api/client.js';
import type { FarmStatus } from '../../shared/api/status.js';
import { targetName } from '../../shared/api/target-name.js';
import type { Target } from '../../shared/api/types.js';
import { UsageError } from '../../shared/errors.js';
import { Option } from './commander.js';
import { printNote } from './output.js';
import { type ChosenTarget, chosenAs, TARGET_HELP } from './target-argument.js';

// For commands that act on several targets.

export function withSelection(command: Command): Command {
  return command
    .argument('[target...]', TARGET_HELP)
    .addOption(new Option('--all', 'every target').conflicts('failed'))
    .option('--failed', 'every target whose last build failed');
}

/** Throws unless the user chose targets in exactly one way. It needs no server. */
export function checkSelection(command: Command): void {
  const { all, failed } = command.opts();
  if (command.args.length > 0 === Boolean(all || failed))
    throw new UsageError('Either name the targets, or give --all or --failed.');
}

/** The chosen targets, each once. `fits` narrows --all and --failed, and never drops a target that was named. */
export async function selectTargets(
  command: Command,
  client: ApiClient,
  fits: (target: Target) => boolean,
): Promise<ChosenTarget[]> {
  const words = command.args;
  if (words.length > 0) {
    const { resolveTargets } = await import('../../shared/api/resolve-target.js');
    const ids = await resolveTargets(client, words);
    return ids.flatMap((id, at) => (ids.indexOf(id) === at ? chosenAs(words[at] as string, id) : []));
  }
  const { allTargets } = await import('../../shared/api/targets.js');
  const failing = command.opts().failed ? await failingIds(client) : undefined;
  const candidates = (await allTargets(client)).filter(({ id }) => failing?.has(id) ?? true);
  const chosen = candidates.filter(fits);
  if (chosen.length === 0) {
    const paused = candidates.filter((target) => target.paused).length;
    const aside = paused > 0 ? `, apart from ${paused} paused` : '';
    printNote(`There is no ${failing ? 'failing ' : ''}target to ${command.name()}${aside}.`);
  }
  return chosen.map((target) => chosenAs(targetName(target), target.id));
}

/** Which targets --all and --failed build: those for `arch`, if it is given, that are not paused. */
export const isBuiltFor =
  (arch?: string | string[]) =>
  (target: Target): boolean =>
    !target.paused && target.arch.some(({ value }) => !arch || [arch].flat().includes(value));

async function failingIds(client: ApiClient): Promise<Set<number>> {
  await client.requireOurServer('--failed');
  const { targets } = await client.call<FarmStatus>('GET', '/api/v1/status');
  return new Set(targets.filter(({ failures }) => failures > 0).map(({ target_id }) => target_id));
}
