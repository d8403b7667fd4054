import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { unlessAbsent } from '../../shared/api/answers.js';
import { type ApiClient, pathOf } from '../../shared/api/client.js';
import { checkDatabase, retryReadingDatabase } from '../../shared/api/damaged-database.js';
import { emptyHistory, packageHistories } from '../../shared/api/packages.js';
import type { PackageHistory } from '../../shared/api/types.js';
import type { RetryOptions } from '../../shared/retry.js';

/** What a build reads from the farm's repositories, for one architecture. */
export interface RepoReader {
  histories(repo: string, names: string[], signal: AbortSignal): Promise<PackageHistory[]>;
  /** Saves a database or a package to `path`. Resolves to false if there is no such file. */
  download(repo: string, file: string, path: string, signal: AbortSignal): Promise<boolean>;
}

/** Reads from the server, and retries while it is down. */
export function serverRepos(
  client: ApiClient,
  arch: string,
  retryOptions: Omit<RetryOptions, 'signal'>,
): RepoReader {
  return {
    histories: (repo, names, signal) =>
      retryReadingDatabase(() => packageHistories(client, { repo, arch }, names, signal), {
        ...retryOptions,
        signal,
      }),
    download: (repo, file, path, signal) =>
      retryReadingDatabase(
        async () => {
          const answer = await unlessAbsent(client.download(pathOf(repo, arch, file), {}, { signal }));
          if (answer) await pipeline(answer.body, createWriteStream(path));
          if (answer && file === `${repo}.db` && client.lastDialect !== 'vieter-ts')
            await checkDatabase(path);
          return answer !== undefined;
        },
        { ...retryOptions, signal },
      ),
  };
}

/** For a build with no server. */
export const noRepos: RepoReader = {
  histories: async (_repo, names) => names.map(emptyHistory),
  download: async () => false,
};
