import { existsSync } from 'node:fs';
import { cp, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { ApiClient } from '../../../shared/api/client.js';
import { itemsOf } from '../../../shared/api/target-field.js';
import { targetFileReader } from '../../../shared/api/target-files.js';
import { maskVariable } from '../../../shared/api/target-settings.js';
import { getTarget } from '../../../shared/api/targets.js';
import { codeOf, UsageError } from '../../../shared/errors.js';
import { shellQuote } from '../../../shared/util/text.js';
import type { BuildHost } from '../build-context.js';
import { type JobTarget, jobTargetOf } from '../job.js';
import { targetSource } from '../recipe-source.js';
import { changeRecipe } from '../steps/change-recipe.js';
import type { ApprovalFinder } from './local-job.js';

interface Checkout {
  host: BuildHost;
  client: ApiClient;
  id: number;
  destination: string;
  /** Leave the target's own changes out. */
  upstream: boolean;
  findApproval: ApprovalFinder;
  signal: AbortSignal;
}

/** Puts a target's recipe into a new or empty folder, as a build would get it. Nothing of it runs. */
export async function checkOutTarget(
  checkout: Checkout,
): Promise<{ folder: string; commit: string; command: string }> {
  const { host, client, id, destination, upstream, signal } = checkout;
  const isFree = await readdir(destination).then(
    (names) => names.length === 0,
    (error: unknown) => codeOf(error) === 'ENOENT',
  );
  if (!isFree) throw new UsageError(`${destination} is in the way. Name a new or empty folder.`);

  const stored = await getTarget(client, id, signal);
  const target = jobTargetOf(stored);
  const approved = await checkout.findApproval(checkout, stored);
  const folder = join(host.scratch, 'recipe');
  const { commit } = await targetSource(
    { client, host },
    { target, commit: '', ...approved },
    signal,
  )(folder);
  // An approved recipe or a lone PKGBUILD comes with no repository, and `git diff` is how a patch is made.
  if (!existsSync(join(folder, '.git'))) {
    await host.remotes.local(['init', '--quiet'], folder, signal);
    await host.remotes.local(['add', '--all', '--force'], folder, signal);
  }
  if (!upstream) {
    await changeRecipe({
      target,
      folder,
      signal,
      remotes: host.remotes,
      readFile: targetFileReader(client, id, signal),
      note: (text) => host.log.info(text),
    });
  }
  await cp(folder, destination, { recursive: true, verbatimSymlinks: true });
  return {
    folder: join(destination, target.path),
    commit,
    command: upstream ? 'makepkg' : makepkgCommand(target),
  };
}

/** The settings that are in no file, as a command. */
function makepkgCommand({ env, no_check, ignore_arch }: JobTarget): string {
  const variables = itemsOf(env).map((item) => maskVariable(item).replace(/(?<==).*/, shellQuote));
  return [...variables, 'makepkg', no_check && '--nocheck', ignore_arch && '--ignorearch']
    .filter(Boolean)
    .join(' ');
}
