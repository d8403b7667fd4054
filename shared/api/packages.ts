import { readDatabase } from '../pacman/database-reader.js';
import { Refusal, unlessAbsent } from './answers.js';
import { type ApiClient, type CallOptions, pathOf, type Query } from './client.js';
import type { PackageHistory, RepoArch } from './types.js';

/** Resolves to false if the server already has a file of that name, and keeps it. */
export async function publishPackage(
  client: ApiClient,
  repo: string,
  query: Query,
  options: CallOptions & { file: string },
): Promise<boolean> {
  try {
    await client.call('POST', pathOf(repo, 'publish'), query, options);
    return true;
  } catch (error) {
    const exists =
      error instanceof Refusal && (error.conflict === 'exists' || error.message === 'File already exists.');
    if (exists) return false;
    throw error;
  }
}

export function emptyHistory(name: string): PackageHistory {
  return { name, version: '', owner: 0, published: [], withdrawn: [] };
}

/** A history for each name, in order. Vieter's own server knows only the present version. */
export async function packageHistories(
  client: ApiClient,
  { repo, arch }: RepoArch,
  names: string[],
  signal: AbortSignal,
): Promise<PackageHistory[]> {
  const histories = new Map<string, PackageHistory>(names.map((name) => [name, emptyHistory(name)]));
  if ((await client.dialect(signal)) === 'vieter-ts') {
    for (const name of names) {
      const path = `/api/v1/repos${pathOf(repo, arch, 'packages', name)}`;
      const history = await unlessAbsent(client.call<PackageHistory>('GET', path, {}, { signal }));
      if (history) histories.set(name, history);
    }
  } else {
    const database = await unlessAbsent(client.download(pathOf(repo, arch, `${repo}.db`), {}, { signal }));
    for await (const { name, version } of database ? readDatabase(database.body) : []) {
      if (histories.has(name))
        histories.set(name, { name, version, owner: 0, published: [version], withdrawn: [] });
    }
  }
  return [...histories.values()];
}

/**
 * Makes `names` the target's whole set of packages, and resolves to the names that were removed. Vieter's own
 * server does not track owners, so for it `before` gives the target's previous packages.
 */
export async function replaceOutputs(
  client: ApiClient,
  { repo, arch }: RepoArch,
  outputs: { target: number; names: string[]; before: string[] },
  signal: AbortSignal,
): Promise<string[]> {
  if ((await client.dialect(signal)) === 'vieter-ts') {
    const query = { repo, arch, names: outputs.names.join(',') };
    const path = `/api/v1/targets/${outputs.target}/outputs`;
    return (await client.call<{ removed: string[] }>('PUT', path, query, { signal })).removed;
  }
  const removed: string[] = [];
  for (const name of outputs.before.filter((old) => !outputs.names.includes(old))) {
    await unlessAbsent(
      client.call('DELETE', pathOf(repo, arch, name), {}, { signal }).then(() => removed.push(name)),
    );
  }
  return removed;
}
