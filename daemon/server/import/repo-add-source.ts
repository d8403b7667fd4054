import { createReadStream, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, UsageError, UserError } from '../../../shared/errors.js';
import { repoProblem } from '../../../shared/names.js';
import { readDatabase } from '../../../shared/pacman/database-reader.js';
import { type ImportSource, isFileName } from './source.js';

/**
 * Lists the packages of the databases in `folder`. Each database becomes the repo of its name, or `renamed`.
 */
export async function readRepoAddFolder(folder: string, renamed: string | undefined): Promise<ImportSource> {
  const databases = databasesIn(folder);
  if (databases.size === 0) {
    throw new UsageError(
      `${folder} has neither a vieter.sqlite nor a pacman database. Give Vieter's data_dir, or the folder that holds NAME.db.`,
    );
  }
  if (renamed !== undefined && databases.size > 1) {
    const names = [...databases.keys()].join(', ');
    throw new UsageError(`${folder} holds several repos (${names}), so one name won't do. Leave --repo out.`);
  }

  const source: ImportSource = {
    folders: [folder],
    targets: [],
    logs: [],
    repoArchs: [],
    packages: [],
    problems: [],
  };
  for (const [own, path] of databases) {
    const repo = renamed ?? own;
    const problem = repoProblem(repo);
    if (problem) throw new UsageError(`${problem} Give another name with --repo.`);
    try {
      for await (const { name, version, filename } of readDatabase(createReadStream(path))) {
        if (isFileName(filename))
          source.packages.push({ repo, name, version, path: join(folder, filename), archs: [] });
        else
          source.problems.push(`${path} has no plain file name for ${name}. Publish that package by hand.`);
      }
    } catch (error) {
      throw new UserError(`Cannot read ${path}. ${messageOf(error)}`);
    }
  }
  return source;
}

/** Maps each repo to its database. NAME.db is a link that copying may break, so the archive is preferred. */
function databasesIn(folder: string): Map<string, string> {
  const databases = new Map<string, string>();
  for (const file of readdirSync(folder).sort()) {
    const [, repo] = /^(.+)\.db(?:\.tar(?:\.(?!(?:old|sig|lck)$)\w+)?)?$/.exec(file) ?? [];
    if (repo) databases.set(repo, join(folder, file));
  }
  return databases;
}
