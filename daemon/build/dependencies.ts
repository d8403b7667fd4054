import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { PassingFault } from '../../shared/faults.js';
import { removeTree } from '../../shared/util/files.js';
import type { Assignment } from './assignment.js';
import { tarOf } from './container/archives.js';
import { EXIT_NETWORK, EXIT_UNRESOLVED, type Workbench } from './container/workbench.js';
import { BuildFailure, fullDiskIn, MissingDependencies } from './failure.js';

/** What the container's pacman calls the job's repo number `index`. No distribution has such a name. */
const aliasOf = (index: number): string => `vieter-farm-${index}`;

/**
 * Upgrades the container and installs `dependencies`. The container can't reach the server, so pacman
 * is given the farm's databases, says which files it wants, and is given those.
 * Resolves to the repo of each package that came from the farm.
 */
export async function installDependencies(
  bench: Workbench,
  assignment: Assignment,
  dependencies: string[],
): Promise<Map<string, string>> {
  const { job, log, config } = assignment;
  const databases = job.repos.map((repo, index) => ({
    index,
    file: `${repo}.db`,
    as: `${aliasOf(index)}.db`,
  }));
  if (dependencies.length > 0) await handIn(bench, assignment, databases);

  const failure = (code: number): Error => {
    const fullDisk = fullDiskIn(log.recent());
    if (fullDisk) return fullDisk;
    if (code === EXIT_NETWORK)
      return new PassingFault('Cannot download from the distribution. Check the network and mirror_list.');
    if (code !== EXIT_UNRESOLVED)
      return new BuildFailure(
        'failed',
        "pacman cannot install the dependencies. The build's log says why.",
        code,
      );
    const named = [
      ...log.recent().matchAll(/(?:target not found: |unable to satisfy dependency ')([^\s']+)/g),
    ];
    return new MissingDependencies([...new Set(named.map((match) => match[1] ?? ''))], job.blockers);
  };
  const plan = await bench.run({ name: 'plan', args: dependencies, data: true, failure });

  const wanted = [...plan.matchAll(/^vieter-farm-(\d+) (\S+) \S*\/([\w@+][^\s/]*)$/gm)]
    .map(([, index, name = '', file = '']) => ({ index: Number(index), name, file, as: file }))
    .filter(({ index }) => index < job.repos.length);
  const absent = await handIn(bench, assignment, wanted);
  if (absent.length > 0) throw new PassingFault(`${absent.join(', ')} left the server during the build.`);

  if (plan.trim() !== '') {
    await bench.run({
      name: 'install',
      env: { PACMAN_CACHE_BYTES: String(config.pacman_cache_size) },
      failure,
    });
  }
  return new Map(wanted.map(({ name, index }) => [name, job.repos[index] ?? '']));
}

/** Copies files of the job's repos to /build/farm/ALIAS/. Resolves to those that the server lacks. */
export async function handIn(
  bench: Workbench,
  { job, farm, folder }: Assignment,
  files: { index: number; file: string; as: string }[],
): Promise<string[]> {
  const staging = join(folder, 'farm');
  const absent: string[] = [];
  for (const { index, file, as } of files) {
    const shelf = join(staging, aliasOf(index));
    await mkdir(shelf, { recursive: true });
    if (await farm.download(job.repos[index] ?? '', file, join(shelf, as), bench.signal)) continue;
    absent.push(file);
    // plan.sh takes each folder for a repository.
    await removeTree(shelf);
  }
  if (absent.length < files.length)
    await bench.copyIn(
      '/build',
      tarOf(0, (tar) => tar.add(staging, 'farm')),
    );
  await removeTree(staging);
  return absent;
}

/** Where `handIn` puts a file of the target's own repo. */
export const ownRepoPath = (file: string): string => `/build/farm/${aliasOf(0)}/${file}`;
