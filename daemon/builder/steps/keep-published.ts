import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import type { PackageHistory } from '../../../shared/api/types.js';
import { messageOf } from '../../../shared/errors.js';
import { type DatabasePackage, readDatabase } from '../../../shared/pacman/database-reader.js';
import { parseRelation, satisfies } from '../../../shared/pacman/dependency.js';
import type { BuildContext } from '../build-context.js';
import type { BuildContainer } from '../container/build-container.js';
import { resultOfFailure } from '../failure.js';
import type { BuildInputs } from '../inputs.js';
import type { BuildResult, NamedVersion } from '../job.js';
import type { LibraryDependency } from '../libraries.js';
import { newest } from './choose-version.js';
import { copyFromRepos, type Installed, installDependencies, ownRepoPath } from './install-dependencies.js';
import { scanLibraries } from './scan-libraries.js';

export interface Published {
  /** Why nothing is built, as a sentence. */
  reason: string;
  /** The recipe's version. */
  version: string;
  histories: PackageHistory[];
  inputs: BuildInputs;
  /** Absent if no dependencies have been installed in the container. */
  installed: Installed | undefined;
}

/** The result of a build that is skipped. It records what the server has as the target's packages. */
export async function keepPublished(
  container: BuildContainer,
  build: BuildContext,
  { reason, version, histories, inputs, installed }: Published,
): Promise<BuildResult> {
  const { job, log } = build;
  const packages = histories.filter((found) => found.version).map(({ name, version }) => ({ name, version }));
  const isRecorded = (found: NamedVersion): boolean =>
    job.previous.some(({ name, version }) => name === found.name && version === found.version);
  // Packages that came from elsewhere are scanned too, so that a library bump rebuilds them.
  const needs = packages.every(isRecorded)
    ? undefined
    : await scanPublished(container, build, packages, installed).catch((error: unknown) => {
        if (container.signal.aborted || resultOfFailure(error).retryAfter !== undefined) throw error;
        log.note(`Library bumps go unnoticed until this target's next build. ${messageOf(error)}`);
        return [];
      });
  return {
    outcome: 'skipped',
    message: `${reason} To build it anyway: vieter targets build ${job.target.id} --remote --force`,
    exitCode: 0,
    version: newest(packages.map((found) => found.version)) ?? version,
    provenance: { ...inputs, packages, needs },
  };
}

async function scanPublished(
  container: BuildContainer,
  build: BuildContext,
  packages: NamedVersion[],
  earlier: Installed | undefined,
): Promise<LibraryDependency[]> {
  const { repo } = build.job.target;
  const database = join(build.folder, 'published.db');
  if (!(await build.repos.download(repo, `${repo}.db`, database, container.signal))) return [];
  const entries: DatabasePackage[] = [];
  for await (const entry of readDatabase(createReadStream(database))) {
    if (packages.some(({ name }) => name === entry.name) && /^[\w@+][^/]*$/.test(entry.filename))
      entries.push(entry);
  }
  if (entries.length === 0) return [];

  const dependencies = [...new Set(entries.flatMap(({ depends }) => depends))].filter(
    (dependency) => !entries.some((entry) => satisfies(entry, parseRelation(dependency))),
  );
  const installed = earlier ?? (await installDependencies(container, build, dependencies));
  const files = entries.map(({ filename }) => filename);
  await copyFromRepos(
    container,
    build,
    files.map((file) => ({ index: 0, file, as: file })),
  );
  return await scanLibraries(container, installed, files.map(ownRepoPath));
}
