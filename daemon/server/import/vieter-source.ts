import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, UsageError } from '../../../shared/errors.js';
import { type ImportSource, isFileName, type SourcePackage } from './source.js';
import { readVietersDatabase } from './vieter-database.js';
import { foldersIn } from './vieter-layout.js';

/** Lists packages from Vieter's database entries, as its pkg_dir may hold files that it no longer serves. */
export async function readVietersData(dataDir: string, pkgDir: string): Promise<ImportSource> {
  const records = await readVietersDatabase(dataDir);
  const logFolder = join(dataDir, 'logs');
  if (records.logs.length > 0 && !existsSync(logFolder)) {
    // The logs would be imported empty, and a later import would not fill them in.
    records.logs = [];
    records.problems.push(
      `The logs are left out, since there is no folder ${logFolder}. Put it there, and import again.`,
    );
  }
  const repos = join(dataDir, 'repos');
  const repoArchs = (existsSync(repos) ? foldersIn(repos) : []).flatMap((repo) =>
    foldersIn(join(repos, repo)).map((arch) => ({ repo, arch })),
  );

  // An `any` package has an entry, and a link to its file, in each arch.
  const packages = new Map<string, SourcePackage>();
  for (const { repo, arch } of repoArchs) {
    for (const entry of foldersIn(join(repos, repo, arch))) {
      const desc = join(repos, repo, arch, entry, 'desc');
      try {
        const { filename, ...identity } = parseEntry(readFileSync(desc, 'utf8'));
        const [own, common] = [join(pkgDir, repo, arch, filename), join(pkgDir, repo, filename)];
        const listed = packages.get(common) ?? { repo, ...identity, path: own, archs: [] };
        listed.path = [listed.path, own, common].find(existsSync) ?? own;
        listed.archs.push(arch);
        packages.set(common, listed);
      } catch (error) {
        records.problems.push(`Cannot read ${desc} (${messageOf(error)}). Publish that package by hand.`);
      }
    }
  }
  if (packages.size > 0 && !existsSync(pkgDir))
    throw new UsageError(`There is no folder ${pkgDir}. Give Vieter's pkg_dir with --pkg-dir.`);
  return { ...records, folders: [dataDir, pkgDir], repoArchs, packages: [...packages.values()] };
}

/** Reads a package's name, version and file name from its `desc`. */
export function parseEntry(desc: string): { name: string; version: string; filename: string } {
  const [name, version, filename] = ['NAME', 'VERSION', 'FILENAME'].map(
    (section) => new RegExp(`(?:^|\\n\\n)%${section}%\\n([^\\n]+)`).exec(desc)?.[1],
  );
  if (!name || !version || !filename || !isFileName(filename))
    throw new Error('it lacks a name, a version or a plain file name');
  return { name, version, filename };
}
