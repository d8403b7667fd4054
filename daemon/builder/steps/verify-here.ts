import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { readDatabase } from '../../../shared/pacman/database-reader.js';
import { DEFAULT_LIMITS } from '../../../shared/pacman/limits.js';
import { scanPackage } from '../../../shared/pacman/package-file.js';
import { asText } from '../../../shared/pacman/pkginfo.js';
import { factsOf, type Package } from '../../../shared/verify/facts.js';
import { labelOf } from '../../../shared/verify/health.js';
import { hashPaths } from '../../../shared/verify/path-hashes.js';
import { RepoView } from '../../../shared/verify/repo-view.js';
import { findSharedFiles, type HashedPackage } from '../../../shared/verify/shared-files.js';
import { verifySet } from '../../../shared/verify/verify.js';
import type { BuildContext } from '../build-context.js';
import type { BuildContainer } from '../container/build-container.js';
import { BuildFailure } from '../failure.js';
import type { BuiltPackage } from './collect-packages.js';
import { availableIn } from './install-dependencies.js';

/**
 * Stands in for a server with no staging. It throws if an update would itself be broken. What it does to other
 * packages is only logged, since they can't be rebuilt before it is published.
 */
export async function verifyHere(
  container: BuildContainer,
  build: BuildContext,
  built: BuiltPackage[],
): Promise<void> {
  const { job, log, folder } = build;
  const { repo } = job.target;
  const names = built.map(({ name }) => name);
  const paths = new Map<Package, string[]>();
  const published: HashedPackage[] = [];
  const database = join(folder, 'published.files');
  for (const from of job.repos) {
    if (!(await build.repos.download(from, `${from}.files`, database, container.signal))) continue;
    for await (const { name, version, files, ...relations } of readDatabase(createReadStream(database))) {
      const one = { ...structuredClone(factsOf(relations, files)), name, version, repo: from };
      published.push([one, hashPaths(files)]);
      if (names.includes(name)) paths.set(one, files);
    }
  }
  const members: Package[] = [];
  for (const { name, version, file } of built) {
    const scanned = await scanPackage(join(folder, 'packages', file), DEFAULT_LIMITS);
    const files = scanned.paths.map(asText);
    const one = { ...factsOf(scanned.info, files, scanned.sonames), name, version, repo };
    members.push(one);
    paths.set(one, files);
  }

  const before = RepoView.of(
    published.map(([one]) => one),
    undefined,
  );
  const wanted = [...paths].map(([one, files]): HashedPackage => [one, hashPaths(files)]);
  const all = [...published, ...wanted.filter(([one]) => members.includes(one))];
  const removes = job.previous.map(({ name }) => name).filter((name) => !names.includes(name));
  const { findings, after } = verifySet(before, [{ repo, packages: members, removes }], {
    ...findSharedFiles(wanted, all, (one) => paths.get(one) ?? []),
    isAccepted: () => false,
    whyNotRebuilt: () => undefined,
  });

  // The container's pacman knows the distribution, which the checks above do not.
  const added = members.flatMap((one) =>
    one.depends
      .filter((dependency) => before.get(one)?.depends.includes(dependency) === false)
      .filter((dependency) => after.resolverFor(repo).candidatesFor(dependency).length === 0)
      .map((dependency) => ({ one, dependency })),
  );
  const available = await availableIn(
    container,
    added.map(({ dependency }) => dependency),
  );
  const refusals = [
    ...findings
      .filter(({ isWorse, affected, unmet }) => isWorse && members.includes(affected) && !unmet)
      .map(({ text }) => text),
    ...added
      .filter(({ dependency }) => !available.includes(dependency))
      .map(({ one, dependency }) => `${labelOf(one)} needs ${dependency}, which no repository has`),
  ];
  for (const { text } of findings) if (!refusals.includes(text)) log.note(`Warning: ${text}`);
  if (refusals.length === 0) return;
  throw new BuildFailure(
    'failed',
    `Not published, since ${refusals.join('; ')}. Mend the recipe, or set verify_updates = false.`,
  );
}
