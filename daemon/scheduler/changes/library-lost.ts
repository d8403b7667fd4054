import { describeLoss, type LibraryDependency } from '../../builder/libraries.js';
import type { Change, LateCheck } from './detector.js';

/**
 * Finds libraries that the packages link against, and that their providers no longer ship.
 * A provider that left its repository triggers no rebuild, since the rebuild would fail.
 */
export async function libraryLost(check: Omit<LateCheck, 'anyHome'>): Promise<Change | undefined> {
  const { scheduled, record, repoIndex, survey } = check;
  const untried = record.needs.filter((one) => !scheduled.state.rebuiltFor.includes(describeLoss(one)));
  if (untried.some(({ repo, gone }) => repo === '' && !gone)) await survey.refreshIfStale(record.at);

  const lostLibraries: LibraryDependency[] = [];
  for (const dependency of untried) {
    const { repo, provider, library, gone } = dependency;
    const shipped =
      repo === ''
        ? survey.librariesOf(provider, record.at)
        : (await repoIndex.libraries(repo)).get(provider)?.libraries;
    if (gone || (shipped && !shipped.includes(library))) lostLibraries.push(dependency);
  }
  if (lostLibraries.length === 0) return undefined;
  return { reason: lostLibraries.map(describeLoss).join('; '), lostLibraries };
}
