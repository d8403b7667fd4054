import { compareVersions } from '../pacman/version.js';

/** Tells that a recipe went back, or lost a commit that was built. The server raises one alert for each. */
export interface RecipeNotice {
  arch: string;
  /** The version that the target last published, and the recipe's commit from which it was built. */
  published: string;
  commit: string;
  /** That commit is no longer in the recipe's history. */
  vanished: boolean;
  /** Set if the recipe went back: the version that is being built in place of `published`. */
  replacement?: string;
}

export const eventOf = ({ replacement }: RecipeNotice): 'went-back' | 'commit-vanished' =>
  replacement ? 'went-back' : 'commit-vanished';

/** What happened, and last what to do. That last sentence holds no text from the recipe. */
export function describeNotice(
  { published, commit, vanished, replacement }: RecipeNotice,
  target: number,
): string[] {
  const facts = [
    replacement && `The recipe went back, so ${replacement} is built to replace ${published}.`,
    vanished &&
      `${published} was built from ${commit.slice(0, 10)}, which is no longer in the recipe's history.`,
  ].filter((fact) => typeof fact === 'string');
  if (!replacement)
    return [
      ...facts,
      `Check why. To build the recipe as it is now: vieter targets build ${target} --remote --force`,
    ];
  const advice =
    compareVersions(replacement, published) > 0
      ? 'Once it is published, clients get it with pacman -Syu.'
      : 'pacman -Syu does not go down a version. Once it is published, clients must run pacman -Syuu.';
  return [
    ...facts,
    `${advice} Check why the recipe went back. If it was hijacked, its code may have run as root on them.`,
  ];
}
