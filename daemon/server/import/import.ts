import { existsSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { pkgDirOf, type ServerConfig } from '../../../shared/config/keys/server.js';
import { codeOf, messageOf, UsageError, UserError } from '../../../shared/errors.js';
import { plural } from '../../../shared/util/text.js';
import { copyLogs } from './copy-logs.js';
import { copyPackages } from './copy-packages.js';
import { copyTargets } from './copy-targets.js';
import { withDestination } from './destination.js';
import { readRepoAddFolder } from './repo-add-source.js';
import type { ImportCounts, ImportSource, Warn } from './source.js';
import { databaseIn, refuseVietersData } from './vieter-layout.js';
import { readVietersData } from './vieter-source.js';

export interface ImportRequest {
  folder: string;
  /** Vieter's pkg_dir. */
  pkgDir?: string;
  /** The name for a repo that was kept with repo-add, in place of its database's name. */
  repo?: string;
}

export interface ImportReport {
  targets: ImportCounts;
  logs: ImportCounts;
  packages: ImportCounts;
  /** Whether all that the source holds is now here. */
  complete: boolean;
}

/**
 * Copies what the server lacks from the source, and changes nothing that the server has. The source is only
 * read. Each item is stored atomically, so a second run finishes an interrupted one.
 */
export async function runImport(
  request: ImportRequest,
  config: ServerConfig,
  warn: Warn,
): Promise<ImportReport> {
  const source = await readSource(request);
  refuseOverlap(source, config);
  refuseVietersData(config);
  for (const problem of source.problems) warn(problem);

  return await withDestination(config, async (destination) => {
    const { counts: targets, ids } = await copyTargets(source.targets, destination, warn);
    // Vieter keeps the logs of a target that was removed, and we don't.
    const known = new Set(source.targets.map(({ id }) => id));
    const orphans = source.logs.filter((log) => !known.has(log.target_id)).length;
    if (orphans > 0) warn(`Skipping ${plural(orphans, 'log')} of targets that were removed from Vieter.`);
    const wanted = source.logs.filter((log) => ids.has(log.target_id));
    const logs = await copyLogs(wanted, destination, warn);
    logs.failed += source.logs.length - wanted.length - orphans;
    const packages = await copyPackages(source, destination, warn);
    const complete = source.problems.length + targets.failed + logs.failed + packages.failed === 0;
    return { targets, logs, packages, complete };
  }).catch((error: unknown) => {
    if (error instanceof UserError) throw error;
    throw new UserError(
      `The import stopped: ${messageOf(error)}. Check the disks, and run it again to go on.`,
    );
  });
}

async function readSource({ folder: given, pkgDir, repo }: ImportRequest): Promise<ImportSource> {
  const folder = resolve(given);
  try {
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
      throw new UsageError(`${folder} is no folder. Give Vieter's data_dir, or a folder kept with repo-add.`);
    if (existsSync(databaseIn(folder))) {
      if (repo !== undefined) throw new UsageError("Vieter's repos keep their names. Leave --repo out.");
      // Vieter's image keeps its packages in data_dir/pkgs.
      return await readVietersData(folder, resolve(pkgDir ?? join(folder, 'pkgs')));
    }
    if (pkgDir !== undefined)
      throw new UsageError(`${folder} has no vieter.sqlite. Give Vieter's data_dir, or leave --pkg-dir out.`);
    return await readRepoAddFolder(folder, repo);
  } catch (error) {
    if (codeOf(error) !== 'EACCES') throw error;
    throw new UserError(`Cannot read the source (${messageOf(error)}). Let this user read it.`);
  }
}

/** Refuses to write inside the source, which would happen with a config file left over from Vieter. */
function refuseOverlap({ folders }: ImportSource, config: ServerConfig): void {
  const written = { data_dir: config.data_dir, pkg_dir: pkgDirOf(config) };
  for (const [key, path] of Object.entries(written)) {
    const holder = folders.find((folder) =>
      join(realPath(path), '/').startsWith(join(realPath(folder), '/')),
    );
    if (holder)
      throw new UsageError(
        `${key} is ${path}, and an import never writes in ${holder}. Set ${key} to a new folder.`,
      );
  }
}

/** Resolves symbolic links in the part of the path that exists. */
function realPath(path: string): string {
  return existsSync(path) ? realpathSync(path) : join(realPath(dirname(path)), basename(path));
}
