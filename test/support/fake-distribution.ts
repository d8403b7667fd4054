import { packagesOf } from './fake-packages.js';
import { completed } from './fake-recipe.js';

/** The mirror from which fake engines install. It starts with no packages. */
export class FakeDistribution {
  packages = new Map();
  /** Makes each step that needs the mirror fail as it does when the network is down. */
  isDown = false;
  /** The architecture of the base image, and so of all that is built on it. */
  arch = 'x86_64';

  /** Adds or replaces the packages of a recipe. The arguments are those of `fakeRecipe`. */
  release(name, description = {}) {
    const installed = [...this.packages.values()];
    for (const built of packagesOf(completed(name, description), { arch: this.arch, installed }))
      this.packages.set(built.name, built);
  }
}
