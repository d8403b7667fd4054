import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import type { ApiClient } from '../../shared/api/client.js';
import { targetName } from '../../shared/api/target-name.js';
import { getTarget } from '../../shared/api/targets.js';
import type { Target } from '../../shared/api/types.js';
import { messageOf } from '../../shared/errors.js';
import { isReviewed } from '../../shared/review/settings.js';
import { removeTree } from '../../shared/util/files.js';
import { configFor } from './options.js';
import { printNote, printWarning } from './output.js';
import { watchStopSignals } from './signals.js';

/** Each costs a clone. A longer list is left to the daemon, which keeps within the hosts' limits for days. */
const MOST_TARGETS = 25;

/**
 * Gives the server the recipes of targets that were just added, so that they are approved as they are now. The
 * daemon's first look may be hours away. A failure is only a warning, since the targets are added.
 */
export async function approveAdded(command: Command, client: ApiClient, ids: number[]): Promise<void> {
  if (ids.length > MOST_TARGETS || client.lastDialect !== 'vieter-ts') return;
  const added = await Promise.all(ids.map((id) => getTarget(client, id)));
  const targets = added.filter((target) => isReviewed(target) && target.review !== 'all');
  if (targets.length === 0) return;

  const { buildKeys } = await import('../../shared/config/keys/daemon.js');
  const { withLocalHost } = await import('../service/local-build.js');
  const { checkHere } = await import('../service/local-review.js');
  const config = await configFor(command, buildKeys);
  const signal = watchStopSignals().drain;
  const warn = (target: Target, error: unknown): void =>
    printWarning(
      `The recipe of ${targetName(target)} can't be read from here, so it is approved as the daemon first finds it. ${messageOf(error)}`,
    );
  // This machine may run no builds, and so have no data_dir.
  const data_dir = await mkdtemp(join(tmpdir(), 'vieter-'));
  await withLocalHost({ ...config, data_dir }, printNote, async (host) => {
    for (const target of targets) {
      signal.throwIfAborted();
      await checkHere({ host, client, signal }, { target, isNew: true }).catch((error: unknown) =>
        warn(target, error),
      );
    }
  }).finally(() => removeTree(data_dir));
}
