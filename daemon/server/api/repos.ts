import type { FastifyInstance } from 'fastify';
import type { RepoArch } from '../../../shared/api/types.js';
import { quote } from '../../../shared/util/text.js';
import { envelope } from '../http/answers.js';
import { HttpError } from '../http/http-error.js';
import type { Params } from '../http/parameters.js';
import { noSuchRepo } from '../repository/changes.js';
import type { Services } from '../services.js';

export const PACKAGES = '/api/v1/repos/:repo/:arch/packages';

export const repoArchOf = (parameters: Params): RepoArch => ({
  repo: parameters.word('repo'),
  arch: parameters.text('arch'),
});

export function addListingRoutes(app: FastifyInstance, { repository }: Services): void {
  const { queries, databases } = repository;
  app.get('/api/v1/repos', async () => envelope(queries.repos()));

  app.get('/api/v1/repos/:repo', async (request) => {
    const name = request.parameters.text('repo');
    const archs = queries.archs(name);
    if (archs.length === 0) throw noSuchRepo(name);
    return envelope({ name, archs });
  });

  app.get(PACKAGES, async ({ parameters }) => {
    const repoArch = repoArchOf(parameters);
    if (!databases.has(repoArch)) throw noSuchRepo(repoArch.repo, repoArch.arch);
    return envelope(queries.packages(repoArch, parameters.text('query'), parameters.paging()));
  });

  app.get(`${PACKAGES}/:name`, async ({ parameters }) => {
    const [repoArch, name] = [repoArchOf(parameters), parameters.text('name')];
    const details = queries.details(repoArch, name);
    if (!details)
      throw new HttpError(
        404,
        `${quote(`${repoArch.repo}/${repoArch.arch}`)} never had a package ${quote(name)}.`,
      );
    return envelope(details);
  });

  app.get(`${PACKAGES}/:name/files`, async ({ parameters }) => {
    const [repoArch, name] = [repoArchOf(parameters), parameters.text('name')];
    const paths = await queries.paths(repoArch, name);
    if (paths) return envelope(paths);
    throw new HttpError(404, `${quote(`${repoArch.repo}/${repoArch.arch}`)} has no package ${quote(name)}.`);
  });
}
