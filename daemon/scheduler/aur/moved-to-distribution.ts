import type { DistributionSurvey } from '../changes/distribution-survey.js';
import type { Run } from '../run.js';

/** Notes in `run.aur` whether the distribution has a package of the same name as one that the target published. */
export async function noteMoveToDistribution(
  { aur, record }: Run,
  survey: DistributionSurvey,
): Promise<void> {
  if (!aur || !record) return;
  const packages = await survey.currentPackages();
  if (!packages) return;
  const [theirs] = record.packages.flatMap(({ name }) => packages.get(name) ?? []);
  aur.inDistribution = theirs && `${theirs.name} ${theirs.version}`;
}
