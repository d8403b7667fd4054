import { join } from 'node:path';
import type { ApiClient } from '../../../shared/api/client.js';
import { allTargets, getTarget } from '../../../shared/api/targets.js';
import { UserError } from '../../../shared/errors.js';
import { type BuildResult, jobTargetOf, reposFor } from '../job.js';
import type { LogWatcher } from '../log/live-log.js';
import { LogUploader } from '../log/log-uploader.js';
import { openRunner } from '../runner.js';
import { type ApprovalFinder, type LocalBuild, localJob } from './local-job.js';

interface TargetBuild extends LocalBuild {
  id: number;
  force: boolean;
  clean?: boolean;
  /** Seconds. It replaces the target's own. */
  timeout?: number;
  client: ApiClient;
  findApproval: ApprovalFinder;
}

/** Builds one of the server's targets on this machine's engine, and publishes it as the farm would. */
export async function buildTargetHere(build: TargetBuild): Promise<BuildResult> {
  const { id, force, host, client, signal } = build;
  const { config } = host;
  const target = await getTarget(client, id, signal);
  const archs = target.arch.map(({ value }) => value);
  const offered = build.arch ? [build.arch] : config.arch;
  const arch = offered.find((one) => archs.includes(one));
  if (!arch) {
    throw new UserError(
      `Target ${id} is for ${archs.join(', ')}, and this machine builds ${offered.join(', ')}. Add --remote, or edit the target's --arch.`,
    );
  }
  const repos = reposFor(
    target.repo,
    (await allTargets(client, signal)).map(({ repo }) => repo),
  );
  const job = {
    ...localJob(
      { host, arch },
      jobTargetOf({ ...target, timeout: String(build.timeout ?? target.timeout) }),
      repos,
      await build.findApproval(build, target),
    ),
    rebuild: force ? { forced: true, over: '', clean: build.clean } : undefined,
  };

  const logUploader = new LogUploader(join(host.folder, 'outbox', 'logs'), client, host.clock, host.log);
  try {
    await logUploader.open();
    const watch = (): LogWatcher => ({ write: build.onOutput, close: async () => {} });
    const runner = await openRunner({ host, client, logUploader, isService: false, watch });
    return await runner.run(job, signal).finally(() => runner.close());
  } finally {
    await logUploader.close();
  }
}
