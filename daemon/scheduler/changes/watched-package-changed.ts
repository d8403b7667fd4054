import { itemsOf } from '../../../shared/api/target-field.js';
import { sameApartFromRebuilds } from '../../../shared/pacman/release.js';
import { compareVersions } from '../../../shared/pacman/version.js';
import { reposFor, type WatchedPackage } from '../../builder/job.js';
import { stagedWith } from '../state/staged-record.js';
import type { ScheduledTarget } from '../state/target-registry.js';
import type { ChangeDetector, LateCheck } from './detector.js';

const packagesOf = ({ state }: ScheduledTarget): string[] =>
  state.record?.packages.map(({ name }) => name) ?? [];

/**
 * Finds packages that the target's --rebuild-on names, and whose version is not the one that it was built with.
 * One that has left the repositories triggers no rebuild. A name that is new to the record triggers one, since
 * nothing shows what the packages were built with.
 */
export const watchedPackageChanged: ChangeDetector<LateCheck> = async (check) => {
  const { scheduled, record, survey } = check;
  const names = itemsOf(scheduled.target.rebuild_on).filter((name) => !packagesOf(scheduled).includes(name));
  if (names.length === 0 || record.packages.length === 0) return undefined;
  await survey.refreshIfStale(record.at);

  const changed: { before?: WatchedPackage; now: WatchedPackage }[] = [];
  for (const name of names) {
    const before = record.watched?.find((one) => one.name === name);
    const now = await offered(name, before, check);
    if (before && (now.version === '' || now.version === before.version)) continue;
    // Targets that watch each other would otherwise raise each other's release for ever.
    if (
      before &&
      now.inFarm &&
      sameApartFromRebuilds(before.version, now.version) &&
      watchesBack(name, check)
    )
      continue;
    changed.push({ before, now });
  }
  if (changed.length === 0) return undefined;
  const reasons = changed.map(({ before, now: { name, version } }) =>
    before
      ? `${name} went from ${before.version || 'absent'} to ${version}`
      : `the version of ${name} that it was built with is unknown`,
  );
  return {
    reason: reasons.join('; '),
    watched: changed,
    causes: changed.map(({ now }) => `${now.name} ${now.version}`),
  };
};

/** The package that a build would find now, with the repositories ranked as `plan.sh` ranks them. */
async function offered(
  name: string,
  before: WatchedPackage | undefined,
  { scheduled, record, repoIndex, survey, repos }: LateCheck,
): Promise<WatchedPackage> {
  const distribution = survey.packagesSince(record.at);
  // Until a survey is newer than the build, the distribution is as the build saw it.
  const theirs = distribution ? distribution.get(name)?.version : !before?.inFarm && before?.version;
  const listings = await Promise.all(
    reposFor(scheduled.target.repo, repos).map((repo) => repoIndex.packages(repo)),
  );
  const staged = (await stagedWith(scheduled, repoIndex)).packages.find((one) => one.name === name);
  const [published, ...others] = listings.map((listing) => listing.get(name)?.version);
  const own = staged?.version ?? published;

  if (theirs && !(own && compareVersions(own, theirs) >= 0)) return { name, version: theirs, inFarm: false };
  const version = own ?? others.find(Boolean) ?? '';
  return { name, version, inFarm: version !== '' };
}

/** Whether a rebuild of this target leads, through other targets' --rebuild-on, to one of the package `name`. */
function watchesBack(name: string, { scheduled, registry }: LateCheck): boolean {
  const rebuilt = new Set(packagesOf(scheduled));
  for (const one of rebuilt) {
    for (const other of registry.watching([one]))
      if (itemsOf(other.target.rebuild_on).includes(one))
        for (const made of packagesOf(other)) rebuilt.add(made);
  }
  return rebuilt.has(name);
}
