import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { TransientError } from '../../../shared/retry.js';
import { removeTree } from '../../../shared/util/files.js';
import { printable, truncate } from '../../../shared/util/text.js';
import type { BuildContext } from '../build-context.js';
import { tarOf } from '../container/archives.js';
import { type BuildContainer, EXIT_NETWORK, EXIT_UNRESOLVED } from '../container/build-container.js';
import { BuildFailure, fullDiskIn, MissingDependencies } from '../failure.js';

/** For each installed package that came from the farm, the name of its repo. */
export type Installed = Map<string, string>;

/** The name in pacman.conf of the job's repo number `index`. It can't clash with a distribution's repo. */
const aliasOf = (index: number): string => `vieter-farm-${index}`;

/**
 * Upgrades the container and installs `dependencies`. The container can't reach the server, so the farm's
 * databases are copied in, pacman lists the packages that it needs, and those are copied in too.
 */
export async function installDependencies(
  container: BuildContainer,
  build: BuildContext,
  dependencies: string[],
): Promise<Installed> {
  const { job, log, host } = build;
  const databases = job.repos.map((repo, index) => ({
    index,
    file: `${repo}.db`,
    as: `${aliasOf(index)}.db`,
  }));
  if (dependencies.length > 0 || job.target.rebuild_on) await copyFromRepos(container, build, databases);

  const failure = (code: number): Error => {
    const fullDisk = fullDiskIn(log.recent());
    if (fullDisk) return fullDisk;
    if (code === EXIT_NETWORK) return downloadFailure(log.recent());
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
  const plan = await container.run({ name: 'plan', args: dependencies, data: true, failure });

  const wanted = [...plan.matchAll(/^vieter-farm-(\d+) (\S+) \S*\/([\w@+][^\s/]*)$/gm)]
    .map(([, index, name = '', file = '']) => ({ index: Number(index), name, file, as: file }))
    .filter(({ index }) => index < job.repos.length);
  const absent = await copyFromRepos(container, build, wanted);
  if (absent.length > 0) throw new TransientError(`${absent.join(', ')} left the server during the build.`);

  if (plan.trim() !== '') {
    await container.run({
      name: 'install',
      env: { PACMAN_CACHE_BYTES: String(host.config.pacman_cache_size) },
      failure,
    });
  }
  return new Map(wanted.map(({ name, index }) => [name, job.repos[index] ?? '']));
}

/** A refused signature is worth a retry too: the mirror may be in mid-sync, or about to get a newer keyring. */
function downloadFailure(output: string): TransientError {
  const errors = [...output.matchAll(/^error: (.*)/gm)].map(([, text = '']) => text);
  const refusal = errors.find((text) => /signature|keyring|key ".*" (is unknown|could not)/.test(text));
  // pacman names the cause in its first error.
  const cause = refusal ?? errors[0];
  const advice = refusal
    ? "A signature was refused. Check the distribution's keyring and extra_repository_keys."
    : 'Check the network and mirror_list.';
  const said = cause ? ` pacman said: ${truncate(printable(cause), 200)}` : '';
  return new TransientError(`Cannot download from the distribution. ${advice}${said}`);
}

/** Copies files of the job's repos to /build/farm/ALIAS/. Resolves to those that the server lacks. */
export async function copyFromRepos(
  container: BuildContainer,
  { job, repos, folder }: BuildContext,
  files: { index: number; file: string; as: string }[],
): Promise<string[]> {
  const downloads = join(folder, 'farm');
  const absent: string[] = [];
  for (const { index, file, as } of files) {
    const repoFolder = join(downloads, aliasOf(index));
    await mkdir(repoFolder, { recursive: true });
    if (await repos.download(job.repos[index] ?? '', file, join(repoFolder, as), container.signal)) continue;
    absent.push(file);
    // plan.sh takes each folder for a repository.
    await removeTree(repoFolder);
  }
  if (absent.length < files.length)
    await container.copyIn(
      '/build',
      tarOf(0, (tar) => tar.add(downloads, 'farm')),
    );
  await removeTree(downloads);
  return absent;
}

/** Where `copyFromRepos` puts a file of the target's own repo. */
export const ownRepoPath = (file: string): string => `/build/farm/${aliasOf(0)}/${file}`;

/** Those of `dependencies` that the container's repositories can meet, once `installDependencies` has synced them. */
export async function availableIn(container: BuildContainer, dependencies: string[]): Promise<string[]> {
  if (dependencies.length === 0) return [];
  const failure = (code: number): Error =>
    new BuildFailure('failed', 'Cannot look up the dependencies.', code);
  return (await container.run({ name: 'available', args: dependencies, data: true, failure }))
    .split('\n')
    .filter(Boolean);
}
