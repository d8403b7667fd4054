import { hostname } from 'node:os';
import type { BuildProvenance } from '../../../shared/api/publication.js';
import { parseSource } from '../../../shared/pacman/source.js';
import { withoutSecrets } from '../../../shared/util/url.js';
import type { BuildContext } from '../build-context.js';
import type { BuildContainer } from '../container/build-container.js';
import { BuildFailure } from '../failure.js';
import type { KnownRecipe, RecipeInfo } from '../job.js';
import type { RecipeMove } from './compare-with-published.js';

/** With these two limits, what a recipe lists stays within the size that the server takes. */
const MOST_SOURCES = 500;
const LONGEST_URL = 300;

/** What the server keeps of how a build's packages came about. Call it once they are made. */
export async function describeProvenance(
  container: BuildContainer,
  { job: { target }, host: { config } }: BuildContext,
  { commit, fingerprint, info }: KnownRecipe,
  { wentBackFrom }: RecipeMove,
): Promise<BuildProvenance> {
  return {
    format: 1,
    recipe: {
      url: target.url,
      branch: target.branch,
      path: target.path,
      commit,
      fingerprint,
      version: info.version,
    },
    sources: await readSourceCommits(container, info),
    builder: config.name ?? hostname(),
    image: { id: container.image, base: target.base_image || config.base_image },
    went_back_from: wentBackFrom?.recipeVersion,
  };
}

/** A branch may move while makepkg fetches it, and a tag at any time, so only the container has the answer. */
async function readSourceCommits(
  container: BuildContainer,
  info: RecipeInfo,
): Promise<BuildProvenance['sources']> {
  const sources = info.sources
    .map(({ entry }) => parseSource(entry))
    .filter(({ protocol }) => protocol === 'git')
    .slice(0, MOST_SOURCES);
  if (sources.length === 0) return [];
  const failure = (code: number): Error =>
    new BuildFailure('failed', "Cannot read the sources' commits.", code);
  const args = sources.flatMap(({ fileName, ref }) => [fileName, ref || 'HEAD']);
  const commits = (await container.run({ name: 'sources', args, data: true, failure })).split('\n');
  return sources.map(({ url }, index) => ({
    url: withoutSecrets(url).slice(0, LONGEST_URL),
    commit: /^[0-9a-f]{40,64}$/.exec(commits[index] ?? '')?.[0] ?? '',
  }));
}
