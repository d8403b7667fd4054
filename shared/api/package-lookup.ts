import { UsageError, UserError } from '../errors.js';
import { packageNameProblem } from '../names.js';
import { suggest } from '../util/suggest.js';
import { quote } from '../util/text.js';
import { unlessAbsent } from './answers.js';
import { type ApiClient, pathOf } from './client.js';
import type { ListedPackage, PackageDetails, RepoArch, RepoSummary } from './types.js';

// Finds packages across the repos and architectures of our server.

/** One request gives a whole database, so that a publish in between can't shift the pages. */
const NO_LIMIT = 1_000_000_000;

/** `arch` is that of the database. */
export type FoundPackage = PackageDetails & RepoArch & { files?: string[] };

const packagesPath = ({ repo, arch }: RepoArch, ...rest: string[]): string =>
  `/api/v1/repos${pathOf(repo, arch, 'packages', ...rest)}`;

/** Throws if a given repo or architecture does not exist. */
async function databases(client: ApiClient, { repo, arch }: Partial<RepoArch>): Promise<RepoArch[]> {
  const repos = await client.call<RepoSummary[]>('GET', '/api/v1/repos');
  const names = repos.map(({ name }) => name);
  if (repo !== undefined && !names.includes(repo))
    throw new UserError(`There is no repo ${quote(repo)}.${suggest(repo, names)}`);
  const all = repos
    .filter(({ name }) => (repo ?? name) === name)
    .flatMap(({ name, archs }) => archs.map((one) => ({ repo: name, arch: one.name })));
  const known = all.map((one) => one.arch);
  if (arch !== undefined && !known.includes(arch))
    throw new UserError(`There is no database for ${quote(arch)}.${suggest(arch, known)}`);
  return all.filter((one) => (arch ?? one.arch) === one.arch);
}

/** `repo_arch` is the database's architecture, while the package's own `arch` may be `any`. */
export async function listPackages(
  client: ApiClient,
  { query, ...where }: Partial<RepoArch> & { query?: string },
): Promise<(ListedPackage & { repo: string; repo_arch: string })[]> {
  const lists = [];
  for (const database of await databases(client, where)) {
    const list = await client.call<ListedPackage[]>('GET', packagesPath(database), {
      query,
      limit: NO_LIMIT,
    });
    lists.push(list.map((one) => ({ repo: database.repo, repo_arch: database.arch, ...one })));
  }
  return lists.flat();
}

/** The package `NAME` or `REPO/NAME` in each database that has ever had it. Throws if none has. */
export async function findPackage(client: ApiClient, word: string, arch?: string): Promise<FoundPackage[]> {
  const [, repo, name = ''] = /^(?:([^/]*)\/)?(.*)$/s.exec(word) ?? [];
  const problem = packageNameProblem(name);
  if (problem) throw new UsageError(problem);
  const found: FoundPackage[] = [];
  for (const database of await databases(client, { repo, arch })) {
    const details = await unlessAbsent(client.call<PackageDetails>('GET', packagesPath(database, name)));
    if (details) found.push({ ...database, ...details });
  }
  if (found.length > 0) return found;
  const known = (await listPackages(client, { repo, arch })).map((one) => one.name);
  const hint = suggest(name, known) || ' `vieter packages list` shows them.';
  throw new UserError(`There is no package ${quote(word)}.${hint}`);
}

export async function packageFiles(client: ApiClient, found: FoundPackage): Promise<string[]> {
  const files = await unlessAbsent(client.call<string[]>('GET', packagesPath(found, found.name, 'files')));
  if (files) return files;
  throw new UserError(`The server at ${client.address} does not list a package's files. Upgrade it.`);
}
