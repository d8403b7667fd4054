import { posix } from 'node:path';
import { descriptionIn } from './fake-recipe.js';

// What the fake steps share, as the real ones share common.sh. Each step is given a `shell`, which is
// `{ container, env, distribution, out, err }`, and then its arguments.

export const EXIT_NO_PKGBUILD = 66;
export const EXIT_UNRESOLVED = 69;
export const EXIT_NETWORK = 75;

/** Ends a step with an exit code, and the message as its last `==> ERROR:` line. */
export class StepFailed extends Error {
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

export const lines = (list) => list.map((line) => `${line}\n`).join('');

export const recipePath = ({ env }, file) => posix.join('/build/recipe', env.RECIPE_PATH, file);

export function readRecipe(shell) {
  const text = shell.container.files.read(recipePath(shell, 'PKGBUILD'));
  if (!text)
    throw new StepFailed(
      EXIT_NO_PKGBUILD,
      `There is no PKGBUILD in ${shell.env.RECIPE_PATH || 'the top folder'}.`,
    );
  const recipe = descriptionIn(`${text}`);
  if (!recipe) throw new StepFailed(1, 'The fake engine builds only what fakeRecipe wrote.');
  return shell.env.VIETER_NO_CHECK ? { ...recipe, check: undefined } : recipe;
}

export function syncDatabases({ distribution }) {
  if (distribution.isDown)
    throw new StepFailed(
      EXIT_NETWORK,
      'Cannot fetch the package databases. Check the network and mirror_list.',
    );
}
