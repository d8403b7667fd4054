import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { type DatabasePackage, readDatabase } from '../../shared/pacman/database-reader.js';
import { parseRelation, satisfies } from '../../shared/pacman/dependency.js';
import type { Assignment } from './assignment.js';
import type { Workbench } from './container/workbench.js';
import { handIn, installDependencies, ownRepoPath } from './dependencies.js';
import { BuildFailure } from './failure.js';
import type { Need } from './job.js';
import { readNeeds } from './libraries.js';

/** The libraries that the packages just built need or, if any are given, those in `files`. */
export async function findNeeds(
  bench: Workbench,
  farmRepos: Map<string, string>,
  files: string[] = [],
): Promise<Need[]> {
  const failure = (code: number): Error =>
    new BuildFailure('failed', 'Cannot list the libraries that the packages need.', code);
  return readNeeds(
    await bench.run({ name: 'libraries', args: files, data: true, failure }),
    farmRepos,
    files.length > 0,
  );
}

/**
 * The needs of packages that the server has from elsewhere, so that a library bump rebuilds those too.
 * `installed` is the result of an earlier `installDependencies` in this container, if there was one.
 */
export async function findNeedsOfPublished(
  bench: Workbench,
  assignment: Assignment,
  names: string[],
  installed: Map<string, string> | undefined,
): Promise<Need[]> {
  const { job, farm, folder } = assignment;
  const database = join(folder, 'published.db');
  if (!(await farm.download(job.target.repo, `${job.target.repo}.db`, database, bench.signal))) return [];
  const entries: DatabasePackage[] = [];
  for await (const entry of readDatabase(createReadStream(database))) {
    if (names.includes(entry.name) && /^[\w@+][^/]*$/.test(entry.filename)) entries.push(entry);
  }
  if (entries.length === 0) return [];

  const dependencies = [...new Set(entries.flatMap(({ depends }) => depends))].filter(
    (dependency) => !entries.some((entry) => satisfies(entry, parseRelation(dependency))),
  );
  const farmRepos = installed ?? (await installDependencies(bench, assignment, dependencies));
  const files = entries.map(({ filename }) => filename);
  await handIn(
    bench,
    assignment,
    files.map((file) => ({ index: 0, file, as: file })),
  );
  return await findNeeds(bench, farmRepos, files.map(ownRepoPath));
}
