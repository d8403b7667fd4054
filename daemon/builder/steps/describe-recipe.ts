import { parseSrcinfo } from '../../../shared/pacman/srcinfo.js';
import { withDeadline } from '../../../shared/util/abort.js';
import type { Clock } from '../../../shared/util/clock.js';
import { type BuildContainer, EXIT_NO_PKGBUILD } from '../container/build-container.js';
import { BuildFailure } from '../failure.js';
import type { InspectJob, RecipeInfo } from '../job.js';

/** makepkg needs seconds at most. Other builds wait for this answer, so a recipe must not delay it for long. */
const DEADLINE_MS = 120_000;

export const noPkgbuild = (): BuildFailure =>
  new BuildFailure('failed', "The recipe has no PKGBUILD. Set the target's path to the folder that has it.");

/** Asks makepkg what the recipe declares, since a committed .SRCINFO may be stale or absent. */
export async function describeRecipe(
  container: BuildContainer,
  { arch, target }: Pick<InspectJob, 'arch' | 'target'>,
  clock: Clock,
): Promise<RecipeInfo> {
  const error = (): Error =>
    new BuildFailure(
      'timed-out',
      'Reading the PKGBUILD took over two minutes. Check what it runs outside its functions.',
    );
  const text = await withDeadline({ clock, limit: DEADLINE_MS, error }, container.signal, (signal) =>
    container.under(signal).run({
      name: 'describe',
      data: true,
      failure: (code) =>
        code === EXIT_NO_PKGBUILD
          ? noPkgbuild()
          : new BuildFailure('failed', "makepkg cannot read the PKGBUILD. The build's log says why.", code),
    }),
  );
  const info = parseSrcinfo(text, arch, Boolean(target.ignore_arch));
  const has = (name: string): boolean => text.includes(`\nfunction = ${name}\n`);
  // makepkg asks for checkdepends only when it will run a check().
  return { ...info, dynamicVersion: has('pkgver'), checkDepends: has('check') ? info.checkDepends : [] };
}
