import type { RepoArch, Rollback } from '../../../shared/api/types.js';
import { quote } from '../../../shared/util/text.js';
import { HttpError } from '../http/http-error.js';
import { demandCurrent } from './changes.js';
import type { PublishedFile, PublishedFiles } from './published-files.js';
import type { Repository } from './repository.js';

export interface Move {
  from: PublishedFile;
  to: PublishedFile;
}

/**
 * The moves that take a package to a kept version, and then those for the others of its build that have that
 * version too. An empty `version` picks the latest one before the current version that was not withdrawn.
 */
export function planRollback(
  { files, databases, queries }: Repository,
  repoArch: RepoArch,
  name: string,
  version: string,
): Move[] {
  const current = demandCurrent(files, databases, repoArch, name);
  if (version === current.version) return [];
  const keptOf = (wanted: string): PublishedFile[] =>
    files
      .named(repoArch.repo, wanted)
      .filter(({ arch, state }) => arch === repoArch.arch && state === 'kept');
  const kept = keptOf(name);
  const chosen = kept.find((file) =>
    version
      ? file.version === version
      : file.id < current.id && !file.withdrawn && file.version !== current.version,
  );
  if (!chosen) {
    const missing = version
      ? `Version ${quote(version)} of ${name} is not kept`
      : `No earlier version of ${name} is kept`;
    const choices = kept.map((file) => file.version).join(', ');
    const where = quote(`${repoArch.repo}/${repoArch.arch}`);
    throw new HttpError(404, `${missing} in ${where}. Kept versions: ${choices || 'none'}.`);
  }
  const others = queries.siblingsOf(current).flatMap((from) => {
    const to = keptOf(from.name).find((file) => file.version === chosen.version);
    return to ? [{ from, to }] : [];
  });
  return [{ from: current, to: chosen }, ...others];
}

/** It must run inside `Databases.transaction`. */
export function applyRollback(
  files: PublishedFiles,
  moves: Move[],
): Partial<Rollback> & Pick<Rollback, 'withdrawn'> {
  const [isStepBack] = moves.map(({ from, to }) => files.swap(from, to));
  const [first, ...others] = moves;
  return {
    ...(first && { version: first.to.version }),
    withdrawn: first && isStepBack ? first.from.version : '',
    ...(others.length > 0 && { others: others.map(({ to }) => to.name) }),
  };
}
