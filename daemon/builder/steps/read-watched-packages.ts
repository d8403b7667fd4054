import { itemsOf } from '../../../shared/api/target-field.js';
import type { BuildContext } from '../build-context.js';
import type { BuildContainer } from '../container/build-container.js';
import { BuildFailure } from '../failure.js';
import type { WatchedPackage } from '../job.js';
import { mirrorIsBehind } from './check-mirror.js';

/**
 * Finds the version of each package that the target's --rebuild-on names, whether the build installs it or not.
 * Call it after `installDependencies`. Throws if one is still at the version that the rebuild is to leave behind.
 */
export async function readWatchedPackages(
  container: BuildContainer,
  { job, log }: BuildContext,
): Promise<WatchedPackage[] | undefined> {
  const names = itemsOf(job.target.rebuild_on);
  if (names.length === 0) return undefined;
  const failure = (code: number): Error =>
    new BuildFailure('failed', 'Cannot look up the packages that --rebuild-on names.', code);
  const listing = await container.run({ name: 'versions', args: names, data: true, failure });
  const rows = listing.split('\n').map((line) => line.split(' '));

  return names.map((name) => {
    const [repository = '', , version = ''] = rows.find((row) => row[1] === name) ?? [];
    if (!version)
      log.note(`No repository has a package ${name}. Check the name in the target's --rebuild-on.`);
    if (job.rebuild?.outdated?.some((old) => old.name === name && old.version === version))
      throw mirrorIsBehind(version ? `it still has ${name} ${version}` : `it does not have ${name} yet`);
    return { name, version, inFarm: repository.startsWith('vieter-farm-') };
  });
}
