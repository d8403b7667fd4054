import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { messageOf } from '../../shared/errors.js';
import { libraryAt } from '../../shared/pacman/libraries.js';
import { TransientError } from '../../shared/retry.js';
import { withoutSecrets } from '../../shared/util/url.js';
import { readDistribution } from '../../shared/verify/distribution.js';
import type { BuildServices } from './build-run.js';
import type { JobResults, Survey, SurveyJob } from './job.js';

/** Has a container fetch the distribution's databases, and reads them. `folder` is scratch space. */
export async function surveyDistribution(
  job: SurveyJob,
  { containers, client, host }: Pick<BuildServices, 'containers' | 'client' | 'host'>,
  folder: string,
  signal: AbortSignal,
): Promise<JobResults['survey']> {
  const file = join(folder, 'distribution.tar');
  const failure = (): Error =>
    new TransientError("Cannot fetch the distribution's databases. Check the network and mirror_list.");
  const listing = await containers.use(
    job,
    () => {},
    signal,
    async (container) => {
      const printed = await container.run({ name: 'survey', data: true, failure });
      await pipeline(await container.copyOut('/build/index'), createWriteStream(file));
      return printed;
    },
  );

  const supplying =
    job.index === 'supply' &&
    client.call('PUT', `/api/v1/distribution/${job.arch}`, {}, { file, signal }).catch((error: unknown) => {
      host.log.warn(`The server keeps its last index of the distribution. ${messageOf(error)}`);
    });
  const [survey] = await Promise.all([readSurvey(file, job.providers), supplying]);
  return job.index ? { ...survey, databases: databasesIn(listing) } : survey.providers;
}

async function readSurvey(file: string, providers: string[]): Promise<Omit<Survey, 'databases'>> {
  const asked = new Set(providers);
  const found: { rank: number; entry: Survey['packages'][number]; libraries?: string[] }[] = [];
  for await (const { name, version, provides, rank, files, hasFiles } of readDistribution(file, (one) =>
    asked.has(one),
  )) {
    const libraries =
      hasFiles && asked.has(name) ? files.flatMap((path) => libraryAt(path) ?? []) : undefined;
    // Copy the strings, since in V8 a slice keeps its source alive.
    found.push(structuredClone({ rank, entry: [name, version, ...provides], libraries }));
  }
  // If several repos have a package of one name, that of the first repo counts.
  const first = [
    ...new Map(found.sort((a, b) => b.rank - a.rank).map((one) => [one.entry[0], one])).values(),
  ];
  return {
    packages: first.map(({ entry }) => entry),
    providers: first.flatMap(({ entry: [name], libraries }) => (libraries ? [[name, libraries]] : [])),
  };
}

/** Reads what `survey.sh` printed. */
function databasesIn(listing: string): Survey['databases'] {
  return [...listing.matchAll(/^(\d+)(.*)$/gm)].map(([, seconds, urls = '']) => ({
    modified: Number(seconds) * 1000,
    urls: urls
      .split(' ')
      .filter((url) => /^https?:\/\//.test(url))
      .map(withoutSecrets),
  }));
}
