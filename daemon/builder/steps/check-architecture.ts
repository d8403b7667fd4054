import type { BuildJob, BuildResult, KnownRecipe } from '../job.js';

/** Returns a `skipped` result if the recipe has nothing to build for this architecture. */
export function skipForArchitecture(job: BuildJob, { info, ...files }: KnownRecipe): BuildResult | undefined {
  const leftToHome = info.packages.length > 0;
  if (leftToHome && !(job.anyHome && info.packages.every(({ any }) => any))) return undefined;
  const message = leftToHome
    ? `Its packages suit any architecture, and the ${job.anyHome} job builds them.`
    : `The recipe is for ${info.archs.join(', ')}, not ${job.arch}.`;
  const provenance = { ...files, packages: [], heads: [], unwatched: false, needs: [], leftToHome };
  return { outcome: 'skipped', message, exitCode: 0, version: info.version, provenance };
}
