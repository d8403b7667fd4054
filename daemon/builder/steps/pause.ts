import type { BuildContainer } from '../container/build-container.js';
import { BuildFailure } from '../failure.js';

/** The recipe's functions after which `hooks.sh` can pause makepkg. */
type PausePoint = 'prepare' | 'pkgver';

/** Lets a paused makepkg go on, or ends it. An empty `release` keeps the recipe's own. */
export type Resume = (...answer: ['build', release: string] | ['stop']) => Promise<void>;

/** Waits until the makepkg that is `running` has paused. If makepkg fails first, it rejects with that error. */
export async function untilPaused(
  container: BuildContainer,
  point: PausePoint,
  running: Promise<unknown>,
): Promise<Resume> {
  const failure = (code = 1): Error =>
    new BuildFailure(
      'failed',
      `makepkg ended, and did not pause after ${point}(). Check the PKGBUILD.`,
      code,
    );
  const tell = async (...args: string[]): Promise<void> =>
    void (await container.run({ name: 'pause', args: [point, ...args], failure }));
  const ended = running.then(() => Promise.reject(failure()));
  // If makepkg fails, the wait fails too. Report makepkg's error, since that has the cause.
  await Promise.race([ended, tell('await').catch(() => ended)]);
  return async (...answer) => void (await Promise.all([running, tell(...answer)]));
}
