import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { unlessAbsent } from '../../shared/api/answers.js';
import { type ApiClient, pathOf } from '../../shared/api/client.js';
import { emptyHistory, packageHistories } from '../../shared/api/packages.js';
import type { PackageHistory } from '../../shared/api/types.js';
import { type Persistence, persist } from '../../shared/faults.js';

/** What a build reads from the farm's repositories, for one architecture. */
export interface Farm {
  histories(repo: string, names: string[], signal: AbortSignal): Promise<PackageHistory[]>;
  /** Saves a database or a package to `path`. Resolves to false if there is no such file. */
  download(repo: string, file: string, path: string, signal: AbortSignal): Promise<boolean>;
}

/** The farm on a server. Its calls wait for a server that is away. */
export function farmOn(client: ApiClient, arch: string, persistence: Omit<Persistence, 'signal'>): Farm {
  return {
    histories: (repo, names, signal) =>
      persist(() => packageHistories(client, { repo, arch }, names, signal), { ...persistence, signal }),
    download: (repo, file, path, signal) =>
      persist(
        async () => {
          const answer = await unlessAbsent(client.download(pathOf(repo, arch, file), {}, { signal }));
          if (answer) await pipeline(answer.body, createWriteStream(path));
          return answer !== undefined;
        },
        { ...persistence, signal },
      ),
  };
}

/** For a build with no server. */
export const emptyFarm: Farm = {
  histories: async (_repo, names) => names.map(emptyHistory),
  download: async () => false,
};
