import { join } from 'node:path';
import type { ApiClient } from '../../../shared/api/client.js';
import { allTargets, getTarget } from '../../../shared/api/targets.js';
import type { BuildConfig } from '../../../shared/config/keys/daemon.js';
import { UserError } from '../../../shared/errors.js';
import { type BuildResult, jobTargetOf, reposFor } from '../job.js';
import type { LogWatcher } from '../live-log.js';
import { LogCourier } from '../outbox/log-courier.js';
import { openRunner } from '../runner.js';
import { localJob } from './local-job.js';
import { type Audience, openLocalSite } from './local-site.js';

export interface TargetBuild extends Audience {
  id: number;
  force: boolean;
  config: BuildConfig;
  client: ApiClient;
  /** Its reason should be an Interruption. */
  signal: AbortSignal;
}

/** Builds one of the server's targets on this machine's engine, and publishes it as the farm would. */
export async function buildTargetHere(build: TargetBuild): Promise<BuildResult> {
  const { id, force, config, client, signal } = build;
  const target = await getTarget(client, id, signal);
  const archs = target.arch.map(({ value }) => value);
  if (!archs.includes(config.arch)) {
    throw new UserError(
      `Target ${id} is for ${archs.join(', ')}, and this machine builds ${config.arch}. Add --remote, or edit the target's --arch.`,
    );
  }
  const repos = reposFor(
    target.repo,
    (await allTargets(client, signal)).map(({ repo }) => repo),
  );
  const job = {
    ...localJob(config, jobTargetOf(target), repos),
    rebuild: force ? { forced: true, over: '' } : undefined,
  };

  const site = await openLocalSite(config, build);
  const courier = new LogCourier(join(site.folder, 'outbox', 'logs'), client, site.clock, site.log);
  try {
    await courier.open();
    const watch = (): LogWatcher => ({ write: build.onOutput, close: async () => {} });
    const runner = await openRunner({ site, client, courier, lasting: false, watch });
    return await runner.run(job, signal).finally(() => runner.close());
  } finally {
    await courier.close();
    await site.close();
  }
}
