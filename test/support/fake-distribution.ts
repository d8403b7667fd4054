import { once } from 'node:events';
import { createServer } from 'node:http';
import { atTestEnd } from './at-end.js';
import { packagesOf } from './fake-packages.js';
import { completed } from './fake-recipe.js';

/** The mirror from which fake engines install. It starts with no packages. */
export class FakeDistribution {
  packages = new Map();
  /** Makes each step that needs the mirror fail as it does when the network is down. */
  isDown = false;
  /** The architecture of the base image, and so of all that is built on it. */
  arch = 'x86_64';
  /** The time of its database, in seconds, and the URL at which `serve` answers for that. */
  modified = 1_000_000;
  url = '';
  /** The status of each answer. */
  answers = [];

  /** Adds or replaces the packages of a recipe. The arguments are those of `fakeRecipe`. */
  release(name, description = {}) {
    const installed = [...this.packages.values()];
    for (const built of packagesOf(completed(name, description), { arch: this.arch, installed }))
      this.packages.set(built.name, built);
    this.modified++;
  }

  /** Answers conditional requests for its database until the test ends. */
  async serve() {
    const server = createServer(({ headers }, response) => {
      const modified = new Date(this.modified * 1000).toUTCString();
      this.answers.push(headers['if-modified-since'] === modified ? 304 : 200);
      response.writeHead(this.answers.at(-1), { 'last-modified': modified }).end();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    atTestEnd(() => server.close());
    this.url = `http://127.0.0.1:${server.address().port}/extra.files`;
  }
}
