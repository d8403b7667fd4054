import { TransientError } from '../../../shared/retry.js';
import type { BuildContainer } from '../container/build-container.js';
import { BuildFailure } from '../failure.js';
import type { BuildJob } from '../job.js';
import { librariesByPackage } from '../libraries.js';
import { availableIn, type Installed } from './install-dependencies.js';

const ADVICE =
  "The rebuild waits for the new version. If that takes long, check mirror_list, and IgnorePkg in base_image's pacman.conf.";

export const mirrorIsBehind = (sign: string): TransientError =>
  new TransientError(`The mirror is behind: ${sign}. ${ADVICE}`);

/** Throws if the container still has what the packages lost, since the rebuild would depend on it again. */
export async function refuseLaggingMirror(
  container: BuildContainer,
  job: BuildJob,
  installed: Installed,
): Promise<void> {
  const [stillMet] = await availableIn(container, job.rebuild?.unmet ?? []);
  if (stillMet) throw mirrorIsBehind(`it still has ${stillMet}`);

  const lost = (job.rebuild?.lost ?? []).filter(
    ({ provider, repo }) => repo === (installed.get(provider) ?? ''),
  );
  if (lost.length === 0) return;
  const failure = (code: number): Error =>
    new BuildFailure('failed', 'Cannot list the installed libraries.', code);
  const args = lost.map(({ provider }) => provider);
  const shipped = new Map(
    librariesByPackage(await container.run({ name: 'installed', args, data: true, failure })),
  );
  const kept = lost.find(({ provider, library }) => shipped.get(provider)?.includes(library));
  if (!kept) return;
  throw mirrorIsBehind(`its ${kept.provider} still ships ${kept.library}`);
}
