import type { ApiClient } from '../api/client.js';
import { formatAgo } from '../api/status-text.js';
import { allTargets } from '../api/targets.js';
import type { Target } from '../api/types.js';
import { levelOf, type ReviewLevel } from '../review/settings.js';
import { aurBaseOf } from './package-base.js';
import type { AurPackage } from './rpc.js';

/** The `review` that the command line and the pages give a new AUR target. Anyone can adopt an orphan there. */
export const AUR_REVIEW: ReviewLevel = 'risky';

/** Hijacked recipes have stayed up for days before the AUR's staff reverted them. */
const RECENT_SECONDS = 7 * 86_400;

export async function unreviewedAurTargets(
  client: ApiClient,
  aurUrl: string,
  signal?: AbortSignal,
): Promise<Target[]> {
  const targets = await allTargets(client, signal);
  return targets.filter((target) => levelOf(target) === 'off' && aurBaseOf(target.url, aurUrl));
}

/** What a person should know before adding a package, each as a phrase that follows its name. */
export function cautionsAbout({ Maintainer, LastModified }: AurPackage, now: number): string[] {
  return [
    ...(Maintainer ? [] : ['is an orphan, which anyone can adopt']),
    ...(now - LastModified < RECENT_SECONDS ? [`was changed ${formatAgo(LastModified, now)}`] : []),
  ];
}
