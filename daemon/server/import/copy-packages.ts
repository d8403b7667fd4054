import { archProblem, repoProblem } from '../../../shared/names.js';
import { ArchiveError } from '../../../shared/pacman/archive-error.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import { HttpError } from '../http/http-error.js';
import type { Destination } from './destination.js';
import { type ImportCounts, type ImportSource, type SourcePackage, type Warn, zeroCounts } from './source.js';
import { UnreadableFile, withSourceFile } from './source-file.js';

/** Publishes each package as an upload would be, with the same checks. */
export async function copyPackages(
  source: ImportSource,
  destination: Destination,
  warn: Warn,
): Promise<ImportCounts> {
  const { repository } = destination;
  const { databases } = repository;
  // Create the databases first, since an `any` package goes to each architecture that its repo has.
  await repository.change(() => {
    for (const repoArch of source.repoArchs) {
      if (!repoProblem(repoArch.repo) && !archProblem(repoArch.arch) && !databases.has(repoArch))
        databases.touch(repoArch);
    }
  });

  const counts = zeroCounts();
  for (const item of inPublishingOrder(source.packages)) {
    try {
      const problem = repoProblem(item.repo);
      if (problem) throw new UnreadableFile(problem);
      const isNew = isNewTo(destination, item);
      if (isNew) await withSourceFile(item.path, (content) => repository.publish(item.repo, content));
      counts[isNew ? 'imported' : 'present']++;
    } catch (error) {
      if (!(error instanceof UnreadableFile || error instanceof ArchiveError || error instanceof HttpError))
        throw error;
      warn(`${item.name} ${item.version} in ${item.repo} is left out. ${error.message}`);
      counts.failed++;
    }
  }
  return counts;
}

/** The architecture in a file's name. An unusual name counts as `any`, which gets the strictest checks. */
const archOf = ({ path }: SourcePackage): string => /-(\w+)\.pkg\.tar[^/]*$/.exec(path)?.[1] ?? 'any';

/**
 * An `any` package replaces the package of its name in every architecture, so `any` packages go first. Older
 * versions go before newer ones.
 */
function inPublishingOrder(packages: SourcePackage[]): SourcePackage[] {
  const rank = (item: SourcePackage): number => (archOf(item) === 'any' ? 0 : 1);
  return packages.toSorted((a, b) => rank(a) - rank(b) || compareVersions(a.version, b.version));
}

/**
 * False for a version that was published here before, or is older than the current one, so that an import
 * undoes nothing. Throws if skipping it would leave an architecture without the package.
 */
function isNewTo({ repository, config }: Destination, item: SourcePackage): boolean {
  const { repo, name, version } = item;
  const details = (arch: string) => repository.queries.details({ repo, arch }, name);
  const arch = archOf(item);
  const reached = arch === 'any' ? repository.databases.archsOf(repo) : [arch];
  const wanted = arch !== 'any' ? [arch] : item.archs.length > 0 ? item.archs : [config.default_arch];
  const ahead = reached.find((each) => {
    const current = details(each)?.version;
    return current ? compareVersions(current, version) > 0 : false;
  });
  if (!ahead) return !wanted.every((each) => details(each)?.published.includes(version));
  const lacking = reached.find(
    (each) => !details(each)?.published.length && (item.archs.length === 0 || wanted.includes(each)),
  );
  if (!lacking) return false;
  throw new HttpError(
    409,
    `As an any package, it would replace the later version in ${ahead}. Publish a version for ${lacking}.`,
  );
}
