import { describeLoss, type LibraryDependency } from '../../builder/libraries.js';
import { stagedWith } from '../state/staged-record.js';
import type { ChangeDetector, LateCheck } from './detector.js';

/**
 * Finds libraries that the packages link against, and that their providers no longer ship.
 * A provider that left its repository triggers no rebuild, since the rebuild would fail.
 */
export const libraryLost: ChangeDetector<LateCheck> = async ({ scheduled, record, repoIndex, survey }) => {
  // The server checks a staged build against the others of its set.
  const staged = (await stagedWith(scheduled, repoIndex)).packages.map(({ name }) => name);
  const untried = record.needs.filter(
    (one) => !scheduled.state.rebuiltFor.includes(describeLoss(one)) && !staged.includes(one.provider),
  );
  if (untried.some(({ repo, gone }) => repo === '' && !gone)) await survey.refreshIfStale(record.at);

  const [lostLibraries, causes]: [LibraryDependency[], string[]] = [[], []];
  for (const dependency of untried) {
    const { repo, provider, library, gone } = dependency;
    const current =
      repo === ''
        ? survey.providerSince(provider, record.at)
        : (await repoIndex.libraries(repo)).get(provider);
    if (!gone && (!current || current.libraries.includes(library))) continue;
    lostLibraries.push(dependency);
    causes.push(`${library} ${current?.version ?? 'none'}`);
  }
  if (lostLibraries.length === 0) return undefined;
  return { reason: lostLibraries.map(describeLoss).join('; '), lostLibraries, causes };
};
